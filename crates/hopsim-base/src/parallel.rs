//! Lets one large run use the cores that a study has no other runs for.
//!
//! Work is cut into consecutive parts whose results are put together in order, so the number of
//! threads never changes a result. These are plain threads: a pool's thread that waits here could
//! steal another run, and that run could be waiting for the world that this one is building.

use std::cell::Cell;
use std::ops::Range;

/// A smaller part is not worth a thread.
const LEAST_PART: usize = 10_000;

thread_local!(static THREADS: Cell<usize> = const { Cell::new(1) });

/// Lets the functions of this module use so many `threads` while `work` runs.
pub fn with_threads<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    let before = THREADS.replace(threads.max(1));
    let result = work();
    THREADS.set(before);
    result
}

/// Into how many parts work on so many `nodes` is cut.
pub fn parts(nodes: usize) -> usize {
    THREADS.get().min(nodes / LEAST_PART).max(1)
}

/// Does `work` on each of `jobs`, each on a thread of its own, and gives the results in order.
pub fn each<J: Send, R: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> R + Sync,
) -> Vec<R> {
    let (mut jobs, work) = (jobs.into_iter().peekable(), &work);
    let first = jobs.next();
    if jobs.peek().is_none() {
        return first.map(work).into_iter().collect();
    }
    std::thread::scope(|scope| {
        let others: Vec<_> = jobs.map(|job| scope.spawn(move || work(job))).collect();
        let join = |thread: std::thread::ScopedJoinHandle<'_, R>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        first.map(work).into_iter().chain(others.into_iter().map(join)).collect()
    })
}

/// Does `work` on each part of `0..nodes`.
pub fn map_parts<R: Send>(nodes: usize, work: impl Fn(Range<usize>) -> R + Sync) -> Vec<R> {
    let parts = parts(nodes);
    each((0..parts).map(|part| nodes * part / parts..nodes * (part + 1) / parts), work)
}

/// Lets `fill` write each part of `items`, which stand for so many `nodes`, given where it starts.
pub fn fill_parts<T: Send>(items: &mut [T], nodes: usize, fill: impl Fn(usize, &mut [T]) + Sync) {
    let length = items.len().div_ceil(parts(nodes)).max(1);
    each(items.chunks_mut(length).enumerate(), |(part, items)| fill(part * length, items));
}

/// Sorts `items`. No two may be equal.
pub fn sort<T: Ord + Send>(items: &mut [T]) {
    let (mut rest, mut ranges) = (items, Vec::new());
    for left in (2..=parts(rest.len())).rev() {
        let cut = rest.len() / left;
        rest.select_nth_unstable(cut);
        let (first, later) = rest.split_at_mut(cut);
        ranges.push(first);
        rest = later;
    }
    ranges.push(rest);
    each(ranges, <[T]>::sort_unstable);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Rng, Stream};

    #[test]
    fn any_number_of_threads_gives_the_same() {
        let mut rng = Rng::new(1, Stream::Link);
        let drawn: Vec<u64> = (0..45_001).map(|_| rng.bits()).collect();
        let mut expected = drawn.clone();
        expected.sort();
        for threads in 1..=5 {
            with_threads(threads, || {
                assert_eq!(parts(drawn.len()), threads.min(4));
                assert_eq!(map_parts(drawn.len(), |part| drawn[part].to_vec()).concat(), drawn);
                let mut items = vec![0; drawn.len()];
                fill_parts(&mut items, drawn.len(), |start, part| {
                    part.copy_from_slice(&drawn[start..][..part.len()])
                });
                sort(&mut items);
                assert_eq!(items, expected);
            });
        }
    }
}
