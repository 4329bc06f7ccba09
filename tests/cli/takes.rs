//! Synthetic takes with a known truth: bodies that go from key pose to key pose, seen by a noisy tracker.

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub type Pose = Isometry3<f64>;

const RATE: f64 = 50.0;
/// The most by which the tracker errs along or about each axis.
const NOISE: (f64, f64) = (0.001, 0.005);

/// In metres and degrees.
pub fn pose([x, y, z]: [f64; 3], [roll, pitch, yaw]: [f64; 3]) -> Pose {
    let turn = UnitQuaternion::from_euler_angles(roll.to_radians(), pitch.to_radians(), yaw.to_radians());
    Pose::from_parts(Vector3::new(x, y, z).into(), turn)
}

pub fn raised(pose: Pose, by: f64) -> Pose {
    Pose::translation(0.0, 0.0, by) * pose
}

pub struct Take {
    dice: Xoshiro256PlusPlus,
    /// The bodies' poses and the further columns, at each sample.
    rows: Vec<(Vec<Pose>, Vec<f64>)>,
}

impl Take {
    pub fn new(seed: u64) -> Self {
        Self { dice: Xoshiro256PlusPlus::seed_from_u64(seed), rows: Vec::new() }
    }

    /// Anywhere within `reach` of `middle`.
    pub fn about(&mut self, middle: f64, reach: f64) -> f64 {
        middle + reach * self.dice.random_range(-1.0..1.0)
    }

    /// Adds about `seconds` of samples, by a function of the progress, which eases from 0 to 1.
    pub fn during(&mut self, seconds: f64, row: impl Fn(f64) -> (Vec<Pose>, Vec<f64>)) {
        let count = (self.about(seconds, 0.3 * seconds) * RATE) as usize;
        let eased = (1..=count).map(|step| step as f64 / count as f64).map(|part| part * part * (3.0 - 2.0 * part));
        self.rows.extend(eased.map(row));
    }

    /// From one pose to another, in a bow to some side and upwards that is up to `bow` wide.
    pub fn go(&mut self, [from, to]: [Pose; 2], bow: f64, row: impl Fn(Pose) -> (Vec<Pose>, Vec<f64>)) {
        let side = Vector3::new(self.about(0.0, bow), self.about(0.0, bow), self.about(bow / 2.0, bow / 2.0));
        self.during(1.5, |part| row(Pose::from(side * 4.0 * part * (1.0 - part)) * from.lerp_slerp(&to, part)));
    }

    pub fn csv(mut self, bodies: &[&str], more: &[&str]) -> String {
        let columns = bodies
            .iter()
            .flat_map(|body| ["x", "y", "z", "qx", "qy", "qz", "qw"].map(|part| format!(",{body}.{part}")));
        let mut text = format!(
            "t{}{}\n",
            columns.collect::<String>(),
            more.iter().map(|name| format!(",{name}")).collect::<String>()
        );
        for (index, (poses, values)) in std::mem::take(&mut self.rows).into_iter().enumerate() {
            text += &format!("{}", index as f64 / RATE);
            for pose in poses {
                let [shift, turn] = [NOISE.0, NOISE.1].map(|noise| Vector3::from_fn(|_, _| self.about(0.0, noise)));
                let seen = pose * Pose::new(shift, turn);
                text.extend(
                    seen.translation.vector.iter().chain(&seen.rotation.coords).map(|value| format!(",{value:.5}")),
                );
            }
            text.extend(values.iter().take(more.len()).map(|value| format!(",{value}")));
            text += "\n";
        }
        text
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    None,
    /// The cup leans over on the way.
    Tips,
    /// It is put down beside the plate.
    Misses,
}

/// A hand takes a cup from above, lifts it straight up, carries it upright, and lowers it onto a plate.
/// Where cup and plate are, their headings and the way between them are accidents. So is the vase.
pub fn serving(seed: u64, flaw: Flaw, with_gripper: bool) -> String {
    let mut take = Take::new(seed);
    let cup = pose([take.about(0.5, 0.1), take.about(0.25, 0.1), 0.05], [0.0, 0.0, take.about(0.0, 60.0)]);
    let plate = pose([take.about(0.5, 0.1), take.about(-0.25, 0.1), 0.0], [0.0, 0.0, take.about(0.0, 180.0)]);
    let vase = pose([take.about(0.2, 0.1), take.about(0.0, 0.3), 0.1], [0.0; 3]);
    let [x, y] = [plate.translation.x + if flaw == Flaw::Misses { 0.08 } else { 0.0 }, plate.translation.y];
    let put = pose([take.about(x, 0.005), take.about(y, 0.005), 0.06], [0.0, 0.0, take.about(0.0, 90.0)]);
    let grip = pose([0.0, 0.0, 0.03], [180.0, 0.0, take.about(0.0, 90.0)]);
    let mut anywhere = || {
        pose(
            [take.about(0.3, 0.15), take.about(0.0, 0.3), take.about(0.45, 0.1)],
            [take.about(180.0, 40.0), take.about(0.0, 40.0), take.about(0.0, 90.0)],
        )
    };
    let (home, away) = (anywhere(), anywhere());
    let (over_cup, over_plate) = (raised(cup, take.about(0.15, 0.02)), raised(put, take.about(0.15, 0.02)));

    let free = |cup: Pose| move |hand: Pose| (vec![hand, cup, plate, vase], vec![0.08]);
    let held = |cup: Pose| (vec![cup * grip, cup, plate, vase], vec![0.05]);
    take.go([home, cup * grip], 0.1, free(cup));
    take.during(0.3, |_| free(cup)(cup * grip));
    take.during(0.3, |_| held(cup));
    take.go([cup, over_cup], 0.003, held);
    if flaw == Flaw::Tips {
        let tipped = over_cup.lerp_slerp(&over_plate, 0.5) * pose([0.0; 3], [40.0, 0.0, 0.0]);
        take.go([over_cup, tipped], 0.0, held);
        take.go([tipped, over_plate], 0.0, held);
    } else {
        take.go([over_cup, over_plate], 0.1, held);
    }
    take.go([over_plate, put], 0.003, held);
    take.during(0.3, |_| held(put));
    take.during(0.3, |_| free(put)(put * grip));
    take.go([put * grip, away], 0.1, free(put));
    take.csv(&["hand", "cup", "plate", "vase"], if with_gripper { &["gripper"] } else { &[] })
}

/// Only the gripper is recorded. It takes a peg at (50, 20, 5) cm from above, and leaves it at (50, -20, 5) cm.
pub fn picking(seed: u64) -> String {
    let mut take = Take::new(seed);
    let mut down =
        |y, z, reach| pose([take.about(0.5, reach), take.about(y, reach), z], [180.0, 0.0, take.about(0.0, 70.0)]);
    let (home, pick, put) = (down(0.0, 0.4, 0.2), down(0.2, 0.07, 0.002), down(-0.2, 0.07, 0.002));
    let opened = |width: f64| move |hand: Pose| (vec![hand], vec![width]);
    take.go([home, pick], 0.1, opened(0.08));
    take.during(0.3, |_| opened(0.02)(pick));
    take.go([pick, put], 0.15, opened(0.02));
    take.during(0.3, |_| opened(0.08)(put));
    take.csv(&["hand"], &["gripper"])
}

/// One hand brings a baton to the middle, both move it a little, and the other takes it away.
pub fn handing(seed: u64) -> String {
    let mut take = Take::new(seed);
    let at = |y: f64| pose([0.5, y, 0.3], [0.0; 3]);
    let [giver, taker] = [0.1, -0.1].map(|y| move |baton: Pose| baton * Pose::translation(0.0, y, 0.0));
    take.go([at(0.5), at(0.1)], 0.05, |baton| (vec![giver(baton), taker(at(-0.3)), baton], Vec::new()));
    take.go([at(-0.3), at(0.1)], 0.05, |hand| (vec![giver(at(0.1)), taker(hand), at(0.1)], Vec::new()));
    take.go([at(0.1), at(-0.1)], 0.02, |baton| (vec![giver(baton), taker(baton), baton], Vec::new()));
    take.go([at(-0.1), at(0.3)], 0.05, |hand| (vec![giver(hand), taker(at(-0.1)), at(-0.1)], Vec::new()));
    take.go([at(-0.1), at(-0.5)], 0.05, |baton| (vec![giver(at(0.3)), taker(baton), baton], Vec::new()));
    take.csv(&["left_hand", "right_hand", "baton"], &[])
}

/// A sponge comes down on a table 10 cm high, is pressed along a curve on it, and is lifted off.
pub fn wiping(seed: u64, hop: f64) -> String {
    let mut take = Take::new(seed);
    let mut on_table = |y| pose([take.about(0.5, 0.03), take.about(y, 0.03), 0.12], [0.0, 0.0, take.about(0.0, 50.0)]);
    let (from, to) = (on_table(0.2), on_table(-0.2));
    let mut above =
        |pose: Pose| Pose::translation(take.about(0.0, 0.15), take.about(0.0, 0.15), take.about(0.2, 0.05)) * pose;
    let (home, away) = (above(from), above(to));
    let (bow, push) = (take.about(0.0, 0.15), take.about(-10.0, 1.0));
    let pushing = |push: f64| move |sponge: Pose| (vec![sponge], vec![0.0, 0.0, push]);
    take.go([home, from], 0.05, pushing(0.0));
    take.during(1.0, |_| pushing(push)(from));
    take.during(3.0, |part| {
        let middle = 4.0 * part * (1.0 - part);
        pushing(push)(Pose::translation(bow * middle, 0.0, hop * middle) * from.lerp_slerp(&to, part))
    });
    take.during(1.0, |_| pushing(push)(to));
    take.go([to, away], 0.05, pushing(0.0));
    take.csv(&["sponge"], &["fx", "fy", "fz"])
}

/// A jug is brought over a bowl, and tipped about its spout, which is 12 cm ahead of its origin and 8 cm above.
pub fn pouring(seed: u64) -> String {
    let mut take = Take::new(seed);
    let bowl = pose([take.about(0.5, 0.15), take.about(-0.2, 0.15), 0.0], [0.0; 3]);
    let home = pose([take.about(0.4, 0.15), take.about(0.3, 0.1), 0.1], [0.0, 0.0, take.about(0.0, 60.0)]);
    let (heading, tilt) = (take.about(0.0, 80.0), take.about(100.0, 5.0));
    let jug = |tilt: f64| bowl * pose([0.0, 0.0, 0.15], [0.0, tilt, heading]) * Pose::translation(-0.12, 0.0, -0.08);
    take.go([home, jug(0.0)], 0.1, |jug| (vec![jug, bowl], Vec::new()));
    take.during(2.0, |part| (vec![jug(tilt * part), bowl], Vec::new()));
    take.csv(&["jug", "bowl"], &[])
}

/// A knob's position goes round a vertical axis 40 cm away, by about `degrees`, and `dip` down half way.
pub fn swinging(seed: u64, degrees: f64, dip: f64) -> String {
    let mut take = Take::new(seed);
    let (from, by) = (take.about(0.0, 3.0), take.about(degrees, 3.0));
    take.during(4.0, |part| {
        let knob = pose([0.2, 0.1, 0.8 - dip * 4.0 * part * (1.0 - part)], [0.0, 0.0, from + by * part])
            * Pose::translation(0.4, 0.0, 0.0);
        (vec![knob.translation.into()], Vec::new())
    });
    take.csv(&["knob"], &[])
}

/// A box goes to a place 50 cm along y, upright, and `lift` above the floor half way.
pub fn sliding(seed: u64, lift: f64, end: f64) -> String {
    let mut take = Take::new(seed);
    let (from, to) =
        (pose([take.about(0.4, 0.1), 0.0, 0.0], [0.0; 3]), pose([0.4, end, 0.0], [0.0, 0.0, take.about(0.0, 5.0)]));
    let bow = take.about(0.0, 0.1);
    take.during(3.0, |part| {
        let middle = 4.0 * part * (1.0 - part);
        (vec![Pose::translation(bow * middle, 0.0, lift * middle) * from.lerp_slerp(&to, part)], Vec::new())
    });
    take.csv(&["crate"], &[])
}

/// A hand turns a key on the spot by about `degrees`. If it `slips`, it opens for a moment halfway.
pub fn turning(seed: u64, degrees: f64, slips: bool) -> String {
    let mut take = Take::new(seed);
    let lock = pose([take.about(0.5, 0.1), take.about(0.0, 0.2), 0.1], [0.0, 0.0, take.about(0.0, 20.0)]);
    let home = pose([take.about(0.3, 0.1), take.about(0.0, 0.2), 0.4], [0.0; 3]);
    let angle = take.about(degrees, 4.0);
    let row = |part: f64, opening: f64| (vec![lock * pose([0.0; 3], [0.0, 0.0, angle * part]), lock], vec![opening]);
    take.go([home, lock], 0.05, |hand| (vec![hand, lock], vec![0.08]));
    take.during(0.3, |_| row(0.0, 0.08));
    take.during(0.3, |_| row(0.0, 0.02));
    take.during(3.0, |part| row(part, if slips && (0.4..0.6).contains(&part) { 0.08 } else { 0.02 }));
    take.during(0.3, |_| row(1.0, 0.02));
    take.during(0.3, |_| row(1.0, 0.08));
    take.csv(&["hand", "lock"], &["gripper"])
}

/// A spoon goes down into a pot, round it two to four times, and up. A `width` of 0 makes the circle a line.
pub fn stirring(seed: u64, width: f64) -> String {
    let mut take = Take::new(seed);
    let pot = pose([take.about(0.5, 0.1), take.about(0.0, 0.2), 0.0], [0.0, 0.0, take.about(0.0, 180.0)]);
    let (radius, turns) = (take.about(0.05, 0.003), (2 + seed % 3) as f64);
    let row = |angle: f64, height: f64| {
        let way = Vector3::new(radius * angle.cos(), width * radius * angle.sin(), height);
        (vec![Pose::from(pot.translation.vector + way), pot], Vec::new())
    };
    take.during(1.0, |part| row(0.0, 0.2 - 0.16 * part));
    take.during(1.5 * turns, |part| row(std::f64::consts::TAU * turns * part, 0.04));
    take.during(1.0, |part| row(0.0, 0.04 + 0.16 * part));
    take.csv(&["spoon", "pot"], &[])
}
