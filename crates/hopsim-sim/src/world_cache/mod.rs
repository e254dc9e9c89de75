//! What is computed from a world once, and shared by the runs that use it.

mod distances;

use std::any::Any;
use std::borrow::Cow;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hopsim_base::Graph;
use hopsim_world::{Contact, World, build_graph};

pub(crate) use self::distances::{Adjacency, Distances};

/// A world, with results computed from it. Runs that share one must use the same link model.
pub struct WorldCache {
    pub(crate) world: Arc<World>,
    graph: OnceLock<Option<Graph>>,
    /// With all that decided them, besides the world.
    contacts: OnceLock<(Box<dyn Any + Send + Sync>, Vec<Contact>)>,
    /// The hop counts from the last source, which in most studies is the only one.
    distances: Mutex<Option<Arc<Distances>>>,
}

impl WorldCache {
    /// An empty cache for `world`.
    pub fn new(world: Arc<World>) -> Self {
        Self {
            world,
            graph: OnceLock::new(),
            contacts: OnceLock::new(),
            distances: Mutex::new(None),
        }
    }

    /// What `solve` gives for these `radios`. Nodes that are chosen at random may make those differ by seed.
    pub(crate) fn contacts<R: Any + Clone + PartialEq + Send + Sync>(
        &self,
        radios: &R,
        solve: impl Fn() -> Vec<Contact>,
    ) -> Cow<'_, [Contact]> {
        let (known, contacts) = self.contacts.get_or_init(|| (Box::new(radios.clone()), solve()));
        if known.downcast_ref() == Some(radios) {
            Cow::Borrowed(contacts)
        } else {
            Cow::Owned(solve())
        }
    }

    pub(crate) fn graph(&self, range: f64) -> Option<&Graph> {
        self.graph.get_or_init(|| build_graph(&self.world, range)).as_ref()
    }

    /// The hop counts from the vertex `source` of this world's `graph`, up to `limit`.
    pub(crate) fn distances(&self, mut graph: &Graph, source: u32, limit: u32) -> Arc<Distances> {
        let lock = || self.distances.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().clone().filter(|known| known.is_from(source, limit));
        known.unwrap_or_else(|| {
            let mut distances = Distances::new(graph.nodes.len());
            distances.measure(&[source], limit, &mut graph);
            distances.shorten();
            Arc::clone(lock().insert(Arc::new(distances)))
        })
    }
}
