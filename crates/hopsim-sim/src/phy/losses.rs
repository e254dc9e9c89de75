//! The loss over terrain between every two nodes.
//!
//! The process keeps tables and single paths by what decides them. So seeds, protocols and sweep
//! points share one table, and a scenario that differs from an earlier one by a node costs one row.

use std::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};

use hopsim_base::memo::Memo;
use hopsim_base::{NodeId, parallel};
use hopsim_world::{Gap, Profile};

use super::ground::{Ground, Site};
use super::itm::{Conditions, Prediction};

/// The work grows with the square of the nodes. These have two million paths.
pub(crate) const MAX_TERRAIN_NODES: usize = 2000;

/// A table's size, and the table once some thread has worked it out.
type Slot = (usize, Arc<OnceLock<Arc<Losses>>>);

/// Together these hold some 250 MB at most.
static TABLES: LazyLock<Mutex<Memo<Vec<u64>, Slot>>> =
    LazyLock::new(|| Mutex::new(Memo::new(8_000_000, |slot| slot.0)));
static PATHS: LazyLock<Mutex<Memo<[u64; 2], Prediction>>> =
    LazyLock::new(|| Mutex::new(Memo::new(1_800_000, |_| 1)));

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Losses {
    /// A row for each node, with its paths to those before it, and to itself.
    paths: Vec<Prediction>,
    /// The first place on any of them that the terrain lacks.
    pub(crate) gap: Option<Gap>,
}

fn index([a, b]: [usize; 2]) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

impl Losses {
    pub(super) fn among(sites: &[Site], ground: &Ground, conditions: &Conditions) -> Arc<Self> {
        let (keys, mut tables) = (ground.fingerprints(conditions, sites), lock(&TABLES));
        let (_, table) = tables.get(keys.clone()).unwrap_or_else(|| {
            // Even the smallest takes some room.
            let slot = (index([sites.len(), 0]) + sites.len() + 32, Arc::default());
            tables.insert(keys.clone(), slot.clone());
            slot
        });
        drop(tables);
        let predict = |ends: [usize; 2], profile: &mut Profile| {
            ground.predict(conditions, ends.map(|end| sites[end]), profile)
        };
        Arc::clone(table.get_or_init(|| Arc::new(Self::work_out(&keys, predict))))
    }

    fn work_out(
        keys: &[u64],
        predict: impl Fn([usize; 2], &mut Profile) -> Prediction + Sync,
    ) -> Self {
        let key = |[a, b]: [usize; 2]| [keys[a].min(keys[b]), keys[a].max(keys[b])];
        let (mut known, mut missing) = (lock(&PATHS), Vec::new());
        let pairs = (0..keys.len()).flat_map(|a| (0..=a).map(move |b| [a, b]));
        let mut paths = Vec::from_iter(pairs.map(|ends| {
            known.get(key(ends)).unwrap_or_else(|| {
                missing.push(ends);
                Prediction { loss_db: f32::NAN, deviation_db: 0.0 }
            })
        }));
        drop(known);
        let parts = parallel::map_parts(missing.len(), |part| {
            let (mut profile, mut gap) = (Profile::default(), None);
            let each = |ends: &[usize; 2]| {
                let prediction = predict(*ends, &mut profile);
                gap = gap.or(profile.gap);
                prediction
            };
            (Vec::from_iter(missing[part].iter().map(each)), gap)
        });
        let (gap, mut known) = (parts.iter().find_map(|part| part.1), lock(&PATHS));
        for (ends, prediction) in missing.into_iter().zip(parts.into_iter().flat_map(|part| part.0))
        {
            paths[index(ends)] = prediction;
            // A path that is kept would not show its gap to the next table.
            if gap.is_none() {
                known.insert(key(ends), prediction);
            }
        }
        Self { paths, gap }
    }

    pub(super) fn between(&self, ends: [NodeId; 2]) -> Prediction {
        self.paths[index(ends.map(NodeId::index))]
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn one_more_node_costs_one_row() {
        let calls = AtomicUsize::new(0);
        let table = |keys: &[u64]| {
            let losses = Losses::work_out(keys, |[a, b], _| {
                calls.fetch_add(1, Ordering::Relaxed);
                Prediction { loss_db: (keys[a] * keys[b]) as f32, deviation_db: 0.0 }
            });
            (losses.between([NodeId(0), NodeId(2)]).loss_db, calls.swap(0, Ordering::Relaxed))
        };
        assert_eq!(table(&[2, 3, 5]), (10.0, 6));
        assert_eq!(table(&[5, 7, 3, 2]), (15.0, 4));
    }
}
