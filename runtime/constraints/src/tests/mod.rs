mod features;
mod regions;
mod rotations;
