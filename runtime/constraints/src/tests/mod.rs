mod features;
mod regions;
