//! Differential evolution: a population whose members move by the differences between others.

use super::field::{End, Field, Spot};

/// Generations in one turn, and those without gain after which the population starts again.
const GENERATIONS: usize = 14;
const PATIENCE: usize = 12;

#[derive(Default)]
pub(super) struct Population {
    members: Vec<Spot>,
    idle: usize,
}

impl Population {
    /// Breeds some more generations. Gives the highest member once they gain less than `tolerance`.
    pub fn evolve(&mut self, field: &mut Field<'_, '_>, tolerance: f64) -> Result<Option<Spot>, End> {
        if self.members.is_empty() {
            self.found(field);
        }
        let (size, d) = (self.members.len(), field.dimension());
        for _ in (0..GENERATIONS).take_while(|_| size > 0) {
            self.members.sort_by(|a, b| b.1.order(&a.1));
            let (members, random) = (&self.members, &mut *field.random);
            let child = |(own, _): &Spot| {
                let [leader, a, b] = [size.div_ceil(5), size, size].map(|among| &members[random.index(among)].0);
                let (scale, surely) = (0.4 + 0.6 * random.unit(), random.index(d));
                // A low rate suits numbers that act apart, and a high one those that act together.
                let rate = if random.unit() < 0.3 { 0.2 } else { 0.9 };
                let gene = |axis: usize| {
                    let moved = own[axis] + scale * (leader[axis] - own[axis] + a[axis] - b[axis]);
                    if axis == surely || random.unit() < rate { moved.clamp(-1.0, 1.0) } else { own[axis] }
                };
                (0..d).map(gene).collect::<Vec<_>>()
            };
            let children: Vec<_> = members.iter().map(child).collect();
            let (heights, before) = (field.heights(&children)?, self.members[0].1.depth);
            self.idle = if heights.iter().any(|height| height.depth > before + tolerance) { 0 } else { self.idle + 1 };
            // Taking equals lets the population drift across a plateau.
            for (member, child) in self.members.iter_mut().zip(children.into_iter().zip(heights)) {
                if child.1.depth >= member.1.depth {
                    *member = child;
                }
            }
            if self.idle >= PATIENCE {
                return Ok(std::mem::take(self).members.into_iter().max_by(|a, b| a.1.order(&b.1)));
            }
        }
        Ok(None)
    }

    /// Takes the winners of small contests among the random runs.
    fn found(&mut self, field: &mut Field<'_, '_>) {
        let mut runs: Vec<_> =
            field.archive.random_runs().map(|seen| (seen.z.clone(), seen.heights[field.requirement])).collect();
        field.random.shuffle(&mut runs);
        let size = (5 * field.dimension()).clamp(16, 48);
        let contests = runs.chunks((runs.len() / size).clamp(1, 10)).take(size);
        self.members = contests.filter_map(|runs| runs.iter().max_by(|a, b| a.1.order(&b.1)).cloned()).collect();
    }
}
