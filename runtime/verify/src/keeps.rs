//! The constraints of the open arcs, from one instant to the next.

use std::ops::Range;

use taskc_constraints::{Bound, Context, Load, Miss, State, Stretch};
use taskc_ir::{Diagnostic, Interval};
use taskc_strategy::{Run, loads};

use crate::track::Track;
use crate::{Fault, codes, report};

/// A piece is halved at most this often. What is still unproved then lies on the very edge of its tolerance.
const MOST_HALVINGS: u32 = 14;
/// Velocities are averaged over at most this many seconds.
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
}

impl Prover<'_> {
    fn place(&self, state: &mut State, sample: usize, share: f64) {
        state.change(|q| {
            q.iter_mut().zip(self.track.cubics(sample)).for_each(|(value, cubic)| *value = cubic.at(share))
        });
        state.time = self.offset + self.track.time(sample, share);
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
            [self.speeds[index], self.accelerations[index]] = cubic.part(part).rates();
        }
        let stretch = Stretch { ends, speeds: &self.speeds, accelerations: &self.accelerations };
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
}

/// Checks the pieces that follow each of `samples`. Velocities and loads are checked at the samples, and velocities
/// also as their mean over each hundredth of a second; everything else is proved throughout.
pub(crate) fn check(
    run: &Run,
    context: Context,
    track: &Track,
    offset: f64,
    samples: Range<usize>,
) -> Result<(), Fault> {
    let (positions, rates, sensed) = (
        run.keeps(|rule| !rule.needs.velocity),
        run.keeps(|rule| rule.needs.velocity),
        run.keeps(|rule| rule.needs.sensor),
    );
    if positions.is_empty() && rates.is_empty() {
        return Ok(());
    }
    let (bounds, width): (Vec<&Bound>, _) = (positions.iter().collect(), track.width());
    let mut prover = Prover { track, offset, speeds: vec![0.0; width], accelerations: vec![0.0; width] };
    let mut here = State::new(context, track.row(0, samples.start)).at(offset + track.times[samples.start]);
    // Set points are those of the stretch's end.
    let end = State::new(context, track.row(0, samples.end)).at(offset + track.times[samples.end]);
    let set_points = loads(&sensed, &end, true).unwrap_or_default();
    let (mut next, mut middle) = (here.clone(), here.clone());
    for sample in samples {
        let (time, step) = (track.times[sample + 1], track.times[sample + 1] - track.times[sample]);
        prover.place(&mut next, sample, 1.0);
        prover.prove(&bounds, [&here, &next], sample, Interval::new(0.0, 1.0), 0)?;
        let parts = if rates.is_empty() { 0.0 } else { (step / RATE_STEP).ceil() };
        for part in (0..parts as usize).map(|part| Interval::new(part as f64 / parts, (part + 1) as f64 / parts)) {
            prover.place(&mut middle, sample, (part.low + part.high) / 2.0);
            middle
                .velocity
                .iter_mut()
                .zip(track.cubics(sample))
                .for_each(|(velocity, cubic)| *velocity = (cubic.at(part.high) - cubic.at(part.low)) * parts / step);
            next.velocity.copy_from_slice(track.row(1, sample + 1));
            if let Some(miss) = [&middle, &next]
                .into_iter()
                .filter_map(|state| Bound::worst(&rates, state))
                .find(|miss| miss.excess > 1.0)
            {
                return Err(broken(time, &miss));
            }
        }
        if !sensed.is_empty() {
            let overloaded = |it| (time, Box::new(report::overloaded(run.flow.world, &it, &format!("at {time:.3} s"))));
            let needed = loads(&sensed, &next, true).map_err(overloaded)?;
            let feature = |load: &Load| load.set_point(&next).0;
            if let Some(load) = needed.iter().find(|load| set_points.iter().all(|it| feature(it) != feature(load))) {
                let message = format!("at {time:.3} s a load is needed that the step's end does not need");
                let unset =
                    Diagnostic::error(codes::CONSTRAINT_BROKEN, message).label(load.span, "this has no set point");
                return Err((time, Box::new(unset.help("give the part of the way that needs it a step of its own"))));
            }
        }
        std::mem::swap(&mut here, &mut next);
    }
    Ok(())
}
