//! Random tasks among random obstacles: each plan verifies and does what was asked, and none does once it is spoiled.

use nalgebra::Vector3;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use taskc_runtime::Options;

use crate::planned::{Planned, patient, program_with, says};

const TOOL: f64 = 0.05;
/// A little over the default tolerance of lengths.
const SLACK: f64 = 1.1e-4;

struct Visit {
    centre: Vector3<f64>,
    reach: f64,
    fastest: f64,
    least_time: f64,
}

struct Case {
    balls: Vec<(Vector3<f64>, f64)>,
    visits: Vec<Visit>,
    clearance: f64,
}

fn point(random: &mut Random) -> Vector3<f64> {
    Vector3::from_fn(|_, _| random.random_range(-0.7..0.7))
}

fn text(point: &Vector3<f64>) -> String {
    format!("({:.9}, {:.9}, {:.9}) m", point.x, point.y, point.z)
}

fn ball(name: &str, centre: &Vector3<f64>, radius: f64) -> String {
    format!("object {name} = sphere(radius: {radius:.9} m) at pose(xyz: {})\n", text(centre))
}

impl Case {
    /// No ball comes near the start or a goal, so there is a plan.
    fn new(random: &mut Random) -> Self {
        let visit = |random: &mut Random| Visit {
            centre: point(random),
            reach: random.random_range(0.0..0.05),
            fastest: random.random_range(0.3..2.0),
            least_time: random.random_range(-4.0f64..3.0).max(0.0),
        };
        let visits: Vec<_> = (0..random.random_range(1..4)).map(|_| visit(random)).collect();
        let mut balls: Vec<_> = (0..25).map(|_| (point(random), random.random_range(0.02..0.2))).collect();
        let stops = || visits.iter().map(|visit| visit.centre).chain([Vector3::zeros()]);
        balls.retain(|(centre, radius)| stops().all(|stop| (stop - centre).norm() > radius + 0.22));
        Self { balls, visits, clearance: random.random_range(-0.02f64..0.02).max(0.0) }
    }

    fn source(&self) -> String {
        let balls =
            self.balls.iter().enumerate().map(|(at, (centre, radius))| ball(&format!("b{at}"), centre, *radius));
        let steps = self.visits.iter().enumerate().map(|(at, Visit { centre, reach, fastest, least_time })| {
            format!(
                "reach n{at} {{ distance(g.tool.position, {}) <= {reach:.9} m }}
                    keep {{ speed(g.tool) <= {fastest:.9} m/s }} takes {least_time:.9}..60 s\n",
                text(centre)
            )
        });
        let (balls, steps): (String, String) = (balls.collect(), steps.collect());
        format!("{balls}task t {{\nclearance: {:.9} m\n{steps}}}", self.clearance)
    }

    fn check(&self, planned: &Planned) {
        for (centre, radius) in &self.balls {
            assert!(planned.way().all(|tool| (tool - centre).norm() >= radius + TOOL + self.clearance - SLACK));
        }
        let (times, mut from) = (&planned.samples().t, 0);
        for (at, visit) in self.visits.iter().enumerate() {
            let to = planned.sample_of(&format!("n{at}"));
            assert!((planned.tool(to) - visit.centre).norm() <= visit.reach + SLACK);
            assert!(times[to] - times[from] >= visit.least_time - 1e-3);
            for sample in from..to {
                let velocity = (planned.tool(sample + 1) - planned.tool(sample)) / (times[sample + 1] - times[sample]);
                assert!(velocity.norm() <= visit.fastest + 2e-3 && velocity.amax() <= 1.0 + 1e-6);
            }
            from = to;
        }
    }
}

#[test]
fn random_plans_verify_until_they_are_spoiled() {
    for seed in 0..40 {
        let random = &mut Random::seed_from_u64(seed);
        let mut case = Case::new(random);
        println!("seed {seed}:\n{}", case.source());
        let planned = Planned::new(program_with("", &case.source()), 0, &Options { seed, ..patient() });
        case.check(&planned);

        let (sample, joint) = (random.random_range(1..planned.last()), random.random_range(0..3));
        assert_ne!(planned.verdict(&planned.program, |segment| segment.trajectory.q[sample][joint] += 0.002), "");
        let judged = |source: &str| planned.verdict(&program_with("", source), |_| {});
        let grazed = planned.tool(sample) + point(random).normalize() * TOOL;
        says(&judged(&(ball("pin", &grazed, 0.001) + &case.source())), &["`pin`"]);
        let visit = random.random_range(0..case.visits.len());
        case.visits[visit].centre += point(random).normalize() * 0.101;
        says(&judged(&case.source()), &["P0102"]);
    }
}
