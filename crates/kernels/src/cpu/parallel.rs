//! Fork and join on rayon's pool, for tasks that last microseconds.
//!
//! A training step forks dozens of times in a few milliseconds. Waking a sleeping thread takes
//! about as long as one of those tasks, so here threads wait by yielding instead.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::Isa;

/// How long a thread polls for work before it concludes that none is coming soon.
const PATIENCE: Duration = Duration::from_millis(1);

/// Runs `work` on a pool thread while the others stay awake to help it.
pub(crate) fn with_workers_awake<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    struct SetOnDrop<'a>(&'a AtomicBool);
    impl Drop for SetOnDrop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }

    // A second caller could be picked up by a polling thread and bury it under its own work.
    static IN_USE: Mutex<()> = Mutex::new(());
    let Ok(_only_caller) = IN_USE.try_lock() else { return work() };

    let done = &AtomicBool::new(false);
    rayon::scope(|scope| {
        let leader = rayon::current_thread_index();
        scope.spawn_broadcast(move |_, context| {
            if Some(context.index()) != leader {
                help_until(done);
            }
        });
        let _release_helpers = SetOnDrop(done);
        work()
    })
}

fn help_until(done: &AtomicBool) {
    let mut last_task = Instant::now();
    while !done.load(Ordering::Relaxed) {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            last_task = Instant::now();
        } else if last_task.elapsed() < PATIENCE {
            thread::yield_now();
        } else {
            thread::sleep(PATIENCE / 10);
        }
    }
}

thread_local! {
    /// Whether this thread is running one of enough tasks to keep the whole pool busy.
    static POOL_IS_BUSY: Cell<bool> = const { Cell::new(false) };
}

/// How many threads tasks started here can use.
pub(super) fn threads() -> usize {
    if POOL_IS_BUSY.get() { 1 } else { rayon::current_num_threads() }
}

/// Runs every task, spread over the pool. `run` must be `#[inline(always)]` to be vectorised.
pub(super) fn for_each<I>(tasks: I, run: impl Fn(I::Item) + Sync)
where
    I: ExactSizeIterator + Send,
{
    let isa = Isa::current();
    let helpers = threads().min(tasks.len()).saturating_sub(1);
    let fills_pool = tasks.len() >= threads();
    let unfinished = AtomicUsize::new(tasks.len());
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || {
        let was_busy = POOL_IS_BUSY.replace(fills_pool);
        while let Some(task) = next() {
            isa.scope(|| {
                isa.vectorize(
                    #[inline(always)]
                    || run(task),
                );
            });
            unfinished.fetch_sub(1, Ordering::Relaxed);
        }
        POOL_IS_BUSY.set(was_busy);
    };
    if helpers == 0 {
        return drain();
    }
    rayon::scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| drain());
        }
        drain();
        let idle_since = Instant::now();
        while unfinished.load(Ordering::Relaxed) > 0 && idle_since.elapsed() < PATIENCE {
            thread::yield_now();
        }
    });
}

/// The result of each task, in order.
pub(crate) fn map_tasks<I: Sync, T: Send>(tasks: &[I], run: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let mut results: Vec<_> = tasks.iter().map(|_| None).collect();
    for_each(tasks.iter().zip(&mut results), |(task, result)| *result = Some(run(task)));
    results.into_iter().flatten().collect()
}

/// Runs tasks `0..count`, of which neighbours are best run in order by one thread.
///
/// Each thread works through a stretch of its own, then takes what is left from the far ends.
pub(super) fn for_each_in_stretches(count: usize, run: impl Fn(usize) + Sync) {
    let stretches = threads().min(count);
    let taken: Vec<_> = (0..count).map(|_| AtomicBool::new(false)).collect();
    let is_free = |&task: &usize| {
        !taken[task].load(Ordering::Relaxed) && !taken[task].swap(true, Ordering::Relaxed)
    };
    for_each(0..stretches, |stretch| {
        let own = stretch * count / stretches..(stretch + 1) * count / stretches;
        own.chain((0..count).rev()).filter(is_free).for_each(&run);
    });
}

/// The value of `cell`. `make` runs outside the lock: while it waits for the pool, its thread may
/// come here again.
pub(crate) fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}
