//! The constraints of the open arcs, from one instant to the next.

use taskc_constraints::{Bound, Context, Load, Miss, State, Stretch};
use taskc_ir::{Diagnostic, Interval};
use taskc_strategy::loads;

use crate::step::Step;
use crate::track::Track;
use crate::{Fault, Scope, codes, report};

/// A piece is halved at most this often. What is still unproved then lies on the very edge of its tolerance.
const MOST_HALVINGS: u32 = 14;
/// In [`Scope::Samples`], velocities are averaged over at most this many seconds.
const RATE_STEP: f64 = 0.0101;

fn broken(time: f64, miss: &Miss) -> Fault {
    let (message, label) = match miss.excess > 1.0 {
        true => (format!("at {time:.3} s a constraint does not hold"), report::missed(miss)),
        false => (
            format!("at {time:.3} s a constraint cannot be proved to hold"),
            "it is at the very edge of its tolerance".into(),
        ),
    };
    (time, Box::new(Diagnostic::error(codes::CONSTRAINT_BROKEN, message).label(miss.span, label)))
}

struct Prover<'a> {
    track: &'a Track,
    /// When the track's time is zero.
    offset: f64,
    speeds: Vec<f64>,
    accelerations: Vec<f64>,
    jerks: Vec<f64>,
    /// Whether any constraint reads the velocities.
    needs_velocity: bool,
}

impl Prover<'_> {
    fn place(&self, state: &mut State, sample: usize, share: f64) {
        state.change(|q| {
            q.iter_mut().zip(self.track.cubics(sample)).for_each(|(value, cubic)| *value = cubic.at(share))
        });
        state.time = self.offset + self.track.time(sample, share);

        if self.needs_velocity {
            let duration = self.track.times[sample + 1] - self.track.times[sample];
            for (velocity, cubic) in state.velocity.iter_mut().zip(self.track.cubics(sample)) {
                *velocity = cubic.slope(share) / duration;
            }
        }
    }

    fn prove(
        &mut self,
        bounds: &[&Bound],
        ends: [&State; 2],
        sample: usize,
        part: Interval,
        halvings: u32,
    ) -> Result<(), Fault> {
        for (index, cubic) in self.track.cubics(sample).enumerate() {
            [self.speeds[index], self.accelerations[index], self.jerks[index]] = cubic.part(part).rates();
        }
        let stretch = Stretch { ends, speeds: &self.speeds, accelerations: &self.accelerations, jerks: &self.jerks };
        let unproved: Vec<&Bound> = bounds.iter().copied().filter(|bound| !stretch.proves(bound)).collect();
        let Some(miss) = Bound::worst(unproved.iter().copied(), ends[1]) else { return Ok(()) };
        if miss.excess > 1.0 || halvings == MOST_HALVINGS {
            return Err(broken(ends[1].time - self.offset, &miss));
        }
        let (half, mut middle) = ((part.low + part.high) / 2.0, ends[0].clone());
        self.place(&mut middle, sample, half);
        self.prove(&unproved, [ends[0], &middle], sample, Interval::new(part.low, half), halvings + 1)?;
        self.prove(&unproved, [&middle, ends[1]], sample, Interval::new(half, part.high), halvings + 1)
    }

    /// Checks `rates` at the end of the piece after `sample`, and on the mean velocity of each hundredth of a second.
    fn check_means(&self, rates: &[Bound], sample: usize, end: &State) -> Result<(), Fault> {
        let time = self.track.times[sample + 1];
        let duration = time - self.track.times[sample];
        let parts = (duration / RATE_STEP).ceil();

        let mut middle = end.clone();
        for part in (0..parts as usize).map(|part| Interval::new(part as f64 / parts, (part + 1) as f64 / parts)) {
            self.place(&mut middle, sample, (part.low + part.high) / 2.0);
            for (velocity, cubic) in middle.velocity.iter_mut().zip(self.track.cubics(sample)) {
                *velocity = (cubic.at(part.high) - cubic.at(part.low)) * parts / duration;
            }
            let mut misses = [&middle, end].into_iter().filter_map(|state| Bound::worst(rates, state));
            if let Some(miss) = misses.find(|miss| miss.excess > 1.0) {
                return Err(broken(time, &miss));
            }
        }
        Ok(())
    }
}

/// Loads are checked at the samples, and so are velocities in [`Scope::Samples`]. Everything else is proved throughout.
pub(crate) fn check(step: &Step, context: Context, scope: Scope) -> Result<(), Fault> {
    let Step { run, track, offset, ref samples, .. } = *step;
    let positions = run.keeps(|rule| !rule.needs.velocity);
    let rates = run.keeps(|rule| rule.needs.velocity);
    let sensed = run.keeps(|rule| rule.needs.sensor);
    if positions.is_empty() && rates.is_empty() {
        return Ok(());
    }

    let mut proved: Vec<&Bound> = positions.iter().collect();
    if scope == Scope::Curves {
        proved.extend(&rates);
    }
    let zeros = || vec![0.0; track.width()];
    let needs_velocity = !rates.is_empty();
    let mut prover = Prover { track, offset, speeds: zeros(), accelerations: zeros(), jerks: zeros(), needs_velocity };

    let state_at = |sample: usize| State::new(context, track.row(0, sample)).at(offset + track.times[sample]);
    // Set points are those of the step's end.
    let set_points = loads(&sensed, &state_at(samples.end), true).unwrap_or_default();

    let mut here = state_at(samples.start);
    here.velocity.copy_from_slice(track.row(1, samples.start));
    let mut next = here.clone();
    for sample in samples.clone() {
        prover.place(&mut next, sample, 1.0);
        prover.prove(&proved, [&here, &next], sample, Interval::new(0.0, 1.0), 0)?;
        if scope == Scope::Samples && needs_velocity {
            prover.check_means(&rates, sample, &next)?;
        }
        if !sensed.is_empty() {
            check_loads(&sensed, &set_points, &next, track.times[sample + 1])?;
        }
        std::mem::swap(&mut here, &mut next);
    }
    Ok(())
}

/// That the robot can exert what `sensed` needs at `state`, and that it has a set point.
fn check_loads(sensed: &[Bound], set_points: &[Load], state: &State, time: f64) -> Result<(), Fault> {
    let world = state.context.geometry.world;
    let overloaded = |overload| (time, Box::new(report::overloaded(world, &overload, &format!("at {time:.3} s"))));
    let needed = loads(sensed, state, true).map_err(overloaded)?;

    let feature = |load: &Load| load.set_point(state).0;
    let Some(unset) = needed.iter().find(|load| set_points.iter().all(|set| feature(set) != feature(load))) else {
        return Ok(());
    };
    let message = format!("at {time:.3} s a load is needed that the step's end does not need");
    let diagnostic = Diagnostic::error(codes::CONSTRAINT_BROKEN, message)
        .label(unset.span, "this has no set point")
        .help("give the part of the way that needs it a step of its own");
    Err((time, Box::new(diagnostic)))
}
