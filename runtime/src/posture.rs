//! What an earlier search found for a node, which a later one tries first.

use std::sync::Arc;

use crate::route::{Change, Search};
use crate::run_up::RunUp;
use crate::step::{Step, Travel};

#[derive(Clone, Debug, Default)]
pub(crate) struct Posture {
    /// Only of the variables that had a part in it.
    pub values: Vec<(usize, f64)>,
    /// The corners of the path to it.
    pub corners: Option<Arc<[Vec<f64>]>>,
}

impl<'a> Search<'a, '_> {
    fn postures_of(&self, nodes: &[usize]) -> impl Iterator<Item = &Posture> {
        nodes.iter().filter_map(|&node| self.postures.get(node)?.as_ref())
    }

    /// Where to look for `nodes`, coming from `q`, unless another goal is wanted.
    pub fn recall(&self, nodes: &[usize], q: &[f64], change: &Change) -> Option<RunUp> {
        if change.vary.contains(&true) || self.postures_of(nodes).next().is_none() {
            return None;
        }

        let mut seed = q.to_vec();
        for &(variable, value) in self.postures_of(nodes).flat_map(|posture| &posture.values) {
            seed[variable] = value;
        }
        Some(RunUp { seed, rates: Vec::new() })
    }

    /// Connects the legs whose earlier paths are still free.
    pub fn recall_paths(&self, steps: &mut [Step<'a>]) {
        for step in steps {
            if let Travel::Move(movement) = &mut step.travel
                && !movement.leg.is_connected()
                && let Some(corners) = self.postures_of(&movement.nodes).find_map(|posture| posture.corners.as_ref())
            {
                movement.leg.adopt(corners);
            }
        }
    }
}
