//! The flags that the learners of joints and of bodies share.

use clap::Args;
use taskc_fitting::GivenNoise;

use crate::recordings::RecordingFlags;
use crate::written::SourceOutput;

#[derive(Args)]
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
        let (slot, size) = match crate::args::quantity(part).filter(|(number, _)| *number > 0.0) {
            Some((number, "m")) => (&mut given.position, number),
            Some((number, "cm")) => (&mut given.position, number / 100.0),
            Some((number, "mm")) => (&mut given.position, number / 1000.0),
            Some((number, "rad")) => (&mut given.rotation, number),
            Some((number, "deg" | "°")) => (&mut given.rotation, number.to_radians()),
            _ => return Err("write sizes above 0 with one of the units m, cm, mm, rad and deg, as in 3mm,1deg"),
        };
        if slot.replace(size).is_some() || size > 1.0 {
            return Err("give at most one length and one angle, of up to 1 m and 1 rad");
        }
    }
    Ok(given)
}
