//! Hands a plan's runs out to threads, and takes their results back in order.
//!
//! Sums are therefore the same on any number of threads, and only the runs that have overtaken an
//! earlier one are ever in memory.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use hopsim_base::parallel;
use hopsim_sim::WorldCache;

use super::collector::{Collector, Sink};
use crate::Results;
use crate::plan::{Plan, RunId, Shard};
use crate::record::Record;
use crate::sync::lock;

/// How far threads may get ahead of the earliest unfinished run.
const WINDOW: u64 = 1024;
/// Runs as short as this are passed on so many at a time, so that the sums seldom change cores.
const BATCH: (Duration, usize) = (Duration::from_millis(1), 128);

/// One run to do.
pub(super) struct Job {
    pub(super) id: RunId,
    /// The first is shared by all runs at this sweep point, for a world that no seed changes.
    /// The second is shared by those at this point and seed.
    pub(super) world_caches: [Arc<OnceLock<WorldCache>>; 2],
}

/// Does a job, or gives `None` for a run that a result folder lacks.
pub(super) type Produce<'a> = dyn Fn(&Job) -> io::Result<Option<Record>> + Sync + 'a;

struct Queue {
    /// The first run of the next seed to hand out, and the world cache of its sweep point.
    next: RunId,
    world_cache: Arc<OnceLock<WorldCache>>,
    /// Each thread's jobs. A thread takes a whole seed, so that none waits for another to
    /// build its world.
    pending: Vec<VecDeque<(u64, Job)>>,
    /// Counts the plan's runs, those of other shards included.
    ordinal: u64,
    /// How many jobs have been handed out, and how many of their results passed on.
    assigned: u64,
    collected: u64,
    /// Each with the thread that made it.
    done: BTreeMap<u64, (RunId, Option<Record>, usize)>,
    /// By thread: its records that are of no more use. Freeing another's would lock its allocator.
    spent: Vec<Vec<Record>>,
    /// The points before this one need no more runs.
    settled: usize,
    is_collecting: bool,
    failure: Option<io::Error>,
}

/// What the worker threads share.
struct Workers<'a, 's> {
    plan: &'a Plan,
    shard: Option<Shard>,
    queue: Mutex<Queue>,
    has_room: Condvar,
    collector: Mutex<Collector<'a, 's>>,
}

/// Does every run of `plan`, or of one `shard`, on the threads of the current rayon pool.
pub(super) fn execute(
    plan: &Arc<Plan>,
    shard: Option<Shard>,
    produce: &Produce<'_>,
    sink: &mut Sink<'_>,
) -> io::Result<Results> {
    let threads = plan.size().clamp(1, rayon::current_num_threads() as u64) as usize;
    let workers = Workers {
        plan,
        shard,
        queue: Mutex::new(Queue {
            next: RunId { point: 0, seed: plan.seed, protocol: 0 },
            world_cache: Arc::default(),
            pending: (0..threads).map(|_| VecDeque::new()).collect(),
            ordinal: 0,
            assigned: 0,
            collected: 0,
            done: BTreeMap::new(),
            spent: (0..threads).map(|_| Vec::new()).collect(),
            settled: 0,
            is_collecting: false,
            failure: None,
        }),
        has_room: Condvar::new(),
        collector: Mutex::new(Collector::new(plan, sink)),
    };
    // Cores that no run would use are shared out among the runs.
    let each = rayon::current_num_threads() / threads;
    let work = |worker| parallel::with_threads(each, || workers.work(worker, produce));
    rayon::in_place_scope(|scope| {
        for worker in 1..threads {
            scope.spawn(move |_| work(worker));
        }
        work(0);
    });
    let failure = lock(&workers.queue).failure.take();
    failure.map_or_else(
        || Ok(workers.collector.into_inner().unwrap_or_else(PoisonError::into_inner).results),
        Err,
    )
}

/// Stops the other threads if this one panics, as a user's own protocol may.
struct PanicGuard<'c, 'a, 's>(&'c Workers<'a, 's>);

impl Drop for PanicGuard<'_, '_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.fail(io::Error::other("a run panicked"));
        }
    }
}

impl Workers<'_, '_> {
    fn work(&self, worker: usize, produce: &Produce<'_>) {
        let _guard = PanicGuard(self);
        let mut spent = Vec::new();
        while let Some((number, job)) = self.next_job(worker, &mut spent) {
            spent.clear();
            let start = Instant::now();
            let submit = |record| {
                let least = if start.elapsed() < BATCH.0 { BATCH.1 } else { 1 };
                let mut queue = lock(&self.queue);
                queue.done.insert(number, (job.id, record, worker));
                if queue.done.len() >= least { self.collect(queue) } else { Ok(()) }
            };
            produce(&job).and_then(submit).unwrap_or_else(|error| self.fail(error));
        }
        self.collect(lock(&self.queue)).unwrap_or_else(|error| self.fail(error));
    }

    fn fail(&self, error: io::Error) {
        lock(&self.queue).failure.get_or_insert(error);
        self.has_room.notify_all();
    }

    /// The next job of `worker`'s own seed, or of a new one, or else the earliest that
    /// anyone holds.
    fn next_job(&self, worker: usize, spent: &mut Vec<Record>) -> Option<(u64, Job)> {
        let mut queue = lock(&self.queue);
        std::mem::swap(spent, &mut queue.spent[worker]);
        while queue.failure.is_none() {
            let is_full = queue.assigned - queue.collected >= WINDOW;
            while !is_full && queue.pending[worker].is_empty() && self.refill(&mut queue, worker) {}
            if let Some(job) = queue.pending[worker].pop_front() {
                return Some(job);
            }
            let held = queue.pending.iter_mut().filter(|jobs| !jobs.is_empty());
            let job = held.min_by_key(|jobs| jobs[0].0).and_then(VecDeque::pop_front);
            if job.is_some() || !is_full {
                return job;
            }
            queue = self.has_room.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    /// Gives `worker` this shard's runs at the next seed. False at the end of the plan.
    fn refill(&self, queue: &mut Queue, worker: usize) -> bool {
        let RunId { point, seed, .. } = queue.next;
        if point < queue.settled || seed - self.plan.seed == u64::from(self.plan.seeds()[1]) {
            queue.next = RunId { point: point + 1, seed: self.plan.seed, protocol: 0 };
            queue.world_cache = Arc::default();
            return point < self.plan.points.len();
        }
        let Some(labels) = self.plan.points.get(point).map(|point| &point.labels) else {
            return false;
        };
        let world_caches = [Arc::clone(&queue.world_cache), Arc::default()];
        for protocol in 0..labels.len() {
            if self.shard.is_none_or(|shard| shard.has(queue.ordinal)) {
                let job =
                    Job { id: RunId { point, seed, protocol }, world_caches: world_caches.clone() };
                queue.pending[worker].push_back((queue.assigned, job));
                queue.assigned += 1;
            }
            queue.ordinal += 1;
        }
        queue.next.seed += 1;
        true
    }

    /// Passes on all results that are due, unless another thread is doing so.
    fn collect<'q>(&'q self, mut queue: MutexGuard<'q, Queue>) -> io::Result<()> {
        if std::mem::replace(&mut queue.is_collecting, true) {
            return Ok(());
        }
        while let due = queue.collected
            && let Some((id, record, thread)) = queue.done.remove(&due)
        {
            drop(queue);
            let mut collector = lock(&self.collector);
            let (settled, spent) = (collector.take(id, record, thread)?, collector.spent.take());
            drop(collector);
            queue = lock(&self.queue);
            spent.into_iter().for_each(|(record, thread)| queue.spent[thread].push(record));
            if queue.assigned - queue.collected == WINDOW {
                self.has_room.notify_all();
            }
            (queue.collected, queue.settled) = (due + 1, settled);
        }
        queue.is_collecting = false;
        Ok(())
    }
}
