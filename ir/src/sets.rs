//! Union-find, for the connected pieces of a mesh.

/// Sets of the numbers below a count. Each begins alone.
pub struct DisjointSets {
    parents: Vec<u32>,
}

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count as u32).collect() }
    }

    /// The least number in the set of `member`.
    pub fn leader(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            // Path halving keeps the trees flat.
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let [a, b] = [a, b].map(|member| self.leader(member));
        self.parents[a.max(b) as usize] = a.min(b);
    }
}
