//! Deals a plan's runs out to threads, and takes their results back in order.
//!
//! Sums are therefore the same on any number of threads, and only the runs that have overtaken an
//! earlier one are ever in memory.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use hopsim_sim::WorldCache;

use crate::plan::{Place, Plan, Shard};
use crate::record::Record;
use crate::tally::Aggregate;
use crate::{Results, RunResult};

/// How far threads may get ahead of the earliest unfinished run.
const WINDOW: u64 = 1024;
/// Runs as short as this are passed on so many at a time, so that the sums seldom change cores.
const BATCH: (Duration, usize) = (Duration::from_millis(1), 128);

/// One run to do.
pub(crate) struct Job {
    pub(crate) place: Place,
    /// Shared by the runs at this point, and by those at this point and seed.
    pub(crate) stages: [Arc<OnceLock<WorldCache>>; 2],
}

/// Does a job, or gives `None` for a run that is not to be had.
pub(crate) type Produce<'a> = dyn Fn(&Job) -> io::Result<Option<Record>> + Sync + 'a;

/// Is given each run: by point, then by seed, and then by protocol.
pub(crate) type Sink<'a> = dyn FnMut(&RunResult) -> io::Result<()> + Send + 'a;

struct Queue {
    /// The first run of the seed that is dealt next, and the stage that its point shares.
    next: Place,
    stage: Arc<OnceLock<WorldCache>>,
    /// By thread. Each takes a whole seed, so that none waits for another to build its world.
    hands: Vec<VecDeque<(u64, Job)>>,
    ordinal: u64,
    dealt: u64,
    collected: u64,
    /// Each with the thread that made it.
    done: BTreeMap<u64, (Place, Option<Record>, usize)>,
    /// By thread: its records that are of no more use. Freeing another's would lock its allocator.
    spent: Vec<Vec<Record>>,
    /// The points before this one need no more runs.
    settled: usize,
    is_collecting: bool,
    failure: Option<io::Error>,
}

struct Collector<'a, 's> {
    results: Results,
    sink: &'a mut Sink<'s>,
    /// With the thread that made it, as has `spent`.
    baseline: Option<(Place, Record, usize)>,
    /// By protocol: its latest stretch of missing runs.
    stretches: Vec<Option<usize>>,
    settled: usize,
    /// The record that the last run has made needless.
    spent: Option<(Record, usize)>,
}

struct Crew<'a, 's> {
    plan: &'a Plan,
    shard: Option<Shard>,
    queue: Mutex<Queue>,
    has_room: Condvar,
    collector: Mutex<Collector<'a, 's>>,
}

/// Works on the threads of the current rayon pool.
pub(crate) fn conduct(
    plan: &Arc<Plan>,
    shard: Option<Shard>,
    produce: &Produce<'_>,
    sink: &mut Sink<'_>,
) -> io::Result<Results> {
    let tallies =
        plan.points.iter().map(|point| vec![Aggregate::default(); point.labels.len()]).collect();
    let results =
        Results { plan: Arc::clone(plan), tallies, runs: Vec::new(), missing: Vec::new() };
    let workers = plan.size().clamp(1, rayon::current_num_threads() as u64) as usize;
    let crew = Crew {
        plan,
        shard,
        queue: Mutex::new(Queue {
            next: Place { point: 0, seed: plan.seed, protocol: 0 },
            stage: Arc::default(),
            hands: (0..workers).map(|_| VecDeque::new()).collect(),
            ordinal: 0,
            dealt: 0,
            collected: 0,
            done: BTreeMap::new(),
            spent: (0..workers).map(|_| Vec::new()).collect(),
            settled: 0,
            is_collecting: false,
            failure: None,
        }),
        has_room: Condvar::new(),
        collector: Mutex::new(Collector {
            results,
            sink,
            baseline: None,
            stretches: Vec::new(),
            settled: 0,
            spent: None,
        }),
    };
    rayon::in_place_scope(|scope| {
        for worker in 1..workers {
            let crew = &crew;
            scope.spawn(move |_| crew.work(worker, produce));
        }
        crew.work(0, produce);
    });
    let failure = lock(&crew.queue).failure.take();
    failure.map_or_else(
        || Ok(crew.collector.into_inner().unwrap_or_else(PoisonError::into_inner).results),
        Err,
    )
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Stops the other threads if this one panics, as a user's own protocol may.
struct Alarm<'c, 'a, 's>(&'c Crew<'a, 's>);

impl Drop for Alarm<'_, '_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.fail(io::Error::other("a run panicked"));
        }
    }
}

impl Crew<'_, '_> {
    fn work(&self, worker: usize, produce: &Produce<'_>) {
        let _alarm = Alarm(self);
        let mut spent = Vec::new();
        while let Some((number, job)) = self.deal(worker, &mut spent) {
            spent.clear();
            let start = Instant::now();
            let hand_in = |record| {
                let least = if start.elapsed() < BATCH.0 { BATCH.1 } else { 1 };
                let mut queue = lock(&self.queue);
                queue.done.insert(number, (job.place, record, worker));
                if queue.done.len() >= least { self.collect(queue) } else { Ok(()) }
            };
            produce(&job).and_then(hand_in).unwrap_or_else(|error| self.fail(error));
        }
        self.collect(lock(&self.queue)).unwrap_or_else(|error| self.fail(error));
    }

    fn fail(&self, error: io::Error) {
        lock(&self.queue).failure.get_or_insert(error);
        self.has_room.notify_all();
    }

    /// The next job of `worker`'s own seed, or of a new one, or else the earliest that anyone holds.
    fn deal(&self, worker: usize, spent: &mut Vec<Record>) -> Option<(u64, Job)> {
        let mut queue = lock(&self.queue);
        std::mem::swap(spent, &mut queue.spent[worker]);
        while queue.failure.is_none() {
            let is_full = queue.dealt - queue.collected >= WINDOW;
            while !is_full && queue.hands[worker].is_empty() && self.refill(&mut queue, worker) {}
            if let Some(job) = queue.hands[worker].pop_front() {
                return Some(job);
            }
            let held = queue.hands.iter_mut().filter(|hand| !hand.is_empty());
            let job = held.min_by_key(|hand| hand[0].0).and_then(VecDeque::pop_front);
            if job.is_some() || !is_full {
                return job;
            }
            queue = self.has_room.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    /// Gives `worker` this shard's runs at the next seed. False at the end of the plan.
    fn refill(&self, queue: &mut Queue, worker: usize) -> bool {
        let Place { point, seed, .. } = queue.next;
        if point < queue.settled || seed - self.plan.seed == u64::from(self.plan.seeds()[1]) {
            queue.next = Place { point: point + 1, seed: self.plan.seed, protocol: 0 };
            queue.stage = Arc::default();
            return point < self.plan.points.len();
        }
        let Some(labels) = self.plan.points.get(point).map(|point| &point.labels) else {
            return false;
        };
        let stages = [Arc::clone(&queue.stage), Arc::default()];
        for protocol in 0..labels.len() {
            if self.shard.is_none_or(|shard| shard.has(queue.ordinal)) {
                let job = Job { place: Place { point, seed, protocol }, stages: stages.clone() };
                queue.hands[worker].push_back((queue.dealt, job));
                queue.dealt += 1;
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
            && let Some((place, record, maker)) = queue.done.remove(&due)
        {
            drop(queue);
            let mut collector = lock(&self.collector);
            let (settled, spent) = (collector.take(place, record, maker)?, collector.spent.take());
            drop(collector);
            queue = lock(&self.queue);
            spent.into_iter().for_each(|(record, maker)| queue.spent[maker].push(record));
            if queue.dealt - queue.collected == WINDOW {
                self.has_room.notify_all();
            }
            (queue.collected, queue.settled) = (due + 1, settled);
        }
        queue.is_collecting = false;
        Ok(())
    }
}

impl Collector<'_, '_> {
    /// Gives the number of points that need no more runs.
    fn take(&mut self, place: Place, record: Option<Record>, maker: usize) -> io::Result<usize> {
        if place.point < self.settled {
            return Ok(self.settled);
        }
        match record {
            Some(record) => {
                self.add(RunResult { plan: Arc::clone(&self.results.plan), place, record }, maker)?
            }
            None => self.note_missing(place),
        }
        let (plan, tallies) = (&self.results.plan, &self.results.tallies[place.point]);
        let seeds = (place.seed - plan.seed + 1) as usize;
        if let Some(precision) = &plan.precision
            && place.protocol + 1 == tallies.len()
            && seeds >= plan.seeds()[0] as usize
        {
            let width = |tally: &Aggregate| {
                tally.metrics.get(plan.metric(&precision.metric)?)?[0].estimate().ci95
            };
            let is_precise = tallies
                .iter()
                .all(|tally| width(tally).is_some_and(|width| width <= precision.ci95));
            // With a run missing, there is no telling how many more there should be.
            if is_precise || tallies.iter().any(|tally| tally.runs < seeds) {
                self.settled = place.point + 1;
            }
        }
        Ok(self.settled)
    }

    fn add(&mut self, run: RunResult, maker: usize) -> io::Result<()> {
        let first = Place { protocol: 0, ..run.place };
        let baseline = self
            .baseline
            .as_ref()
            .filter(|baseline| baseline.0 == first)
            .map(|baseline| &baseline.1);
        let baseline = if run.place == first { Some(&run.record) } else { baseline };
        self.results.tallies[run.place.point][run.place.protocol].add(&run, baseline);
        (self.sink)(&run)?;
        self.spent = match run.place == first {
            true => self.baseline.replace((first, run.record, maker)).map(|old| (old.1, old.2)),
            false => Some((run.record, maker)),
        };
        Ok(())
    }

    fn note_missing(&mut self, place: Place) {
        let missing = &mut self.results.missing;
        self.stretches.resize(self.stretches.len().max(place.protocol + 1), None);
        match self.stretches[place.protocol].map(|index| &mut missing[index]) {
            Some((first, count))
                if first.point == place.point && first.seed + *count == place.seed =>
            {
                *count += 1
            }
            _ => {
                self.stretches[place.protocol] = Some(missing.len());
                missing.push((place, 1));
            }
        }
    }
}
