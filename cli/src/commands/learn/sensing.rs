//! The flags that the learners of joints and of bodies share.

use clap::Args;
use taskc_session::learn::GivenNoise;
use taskc_session::units::{in_si, quantity};

use crate::recordings::RecordingFlags;
use crate::written::SourceOutput;

#[derive(Args)]
#[command(mut_arg("frames", |frames| frames.hide(true)))]
pub struct Sensing {
    /// The tracker's standard deviation along and about each axis, as in `3mm` or `3mm,1deg` [default: estimated]
    #[arg(long, value_name = "SIZES", value_parser = sizes, allow_hyphen_values = true)]
    noise: Option<GivenNoise>,
    #[command(flatten)]
    pub output: SourceOutput,
    #[command(flatten)]
    pub recordings: RecordingFlags,
}

impl Sensing {
    pub fn noise(&self) -> GivenNoise {
        self.noise.unwrap_or_default()
    }
}

fn sizes(text: &str) -> Result<GivenNoise, &'static str> {
    let mut given = GivenNoise::default();
    for part in text.split(',') {
        let measure = quantity(part).and_then(|(number, unit)| in_si(number, unit));
        let (slot, size) = match measure.filter(|(size, _)| *size > 0.0) {
            Some((size, taskc_ir::Dimension::LENGTH)) => (&mut given.position, size),
            Some((size, _)) => (&mut given.rotation, size),
            None => return Err("write sizes above 0 with one of the units m, cm, mm, rad and deg, as in 3mm,1deg"),
        };
        if slot.replace(size).is_some() || size > 1.0 {
            return Err("give at most one length and one angle, of up to 1 m and 1 rad");
        }
    }
    Ok(given)
}
