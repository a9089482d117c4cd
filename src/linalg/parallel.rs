//! Parallel loops whose work is cut, and whose sums are added, in an order fixed by the data alone.
//! That makes results the same to the bit on any number of threads. The loops allocate nothing.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::task_log::{self, Event, note, note_loop};

/// Entries in a chunk: a few such pieces of vectors fit in the first-level cache.
pub const CHUNK: usize = 2048;

/// Chunks that one task takes in a row, which keeps the processor's prefetcher going.
const CHUNKS_PER_TASK: usize = 2;

/// What a loop can hand out in pieces: slices, ranges, and tuples of them with equal lengths.
pub trait Divisible: Sized + Send {
    fn length(&self) -> usize;
    fn divide(self, at: usize) -> (Self, Self);
}

impl<T: Send> Divisible for &mut [T] {
    fn length(&self) -> usize {
        self.len()
    }

    /// A short slice yields empty pieces, so an absent field can ride along in a tuple.
    fn divide(self, at: usize) -> (Self, Self) {
        self.split_at_mut(at.min(self.len()))
    }
}

impl Divisible for Range<usize> {
    fn length(&self) -> usize {
        self.len()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        (self.start..self.start + at, self.start + at..self.end)
    }
}

/// Any number of slices side by side. Dividing allocates, so this is for set-up.
impl<T: Send> Divisible for Vec<&mut [T]> {
    fn length(&self) -> usize {
        self.first().map_or(0, |slice| slice.len())
    }

    fn divide(self, at: usize) -> (Self, Self) {
        self.into_iter().map(|slice| slice.divide(at)).unzip()
    }
}

macro_rules! divisible_tuple {
    ($($part:ident $index:tt),*) => {
        impl<$($part: Divisible),*> Divisible for ($($part,)*) {
            fn length(&self) -> usize {
                self.0.length()
            }

            fn divide(self, at: usize) -> (Self, Self) {
                let halves = ($(self.$index.divide(at),)*);
                (($(halves.$index.0,)*), ($(halves.$index.1,)*))
            }
        }
    };
}

divisible_tuple!(A 0, B 1);
divisible_tuple!(A 0, B 1, C 2);
divisible_tuple!(A 0, B 1, C 2, D 3);

/// What the pieces of a loop return.
pub trait Partial: Send {
    fn merge(self, other: Self) -> Self;
}

impl Partial for () {
    fn merge(self, (): ()) {}
}

impl Partial for usize {
    fn merge(self, other: usize) -> usize {
        self + other
    }
}

impl Partial for f64 {
    fn merge(self, other: f64) -> f64 {
        self + other
    }
}

impl<const N: usize> Partial for [f64; N] {
    fn merge(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i] + other[i])
    }
}

impl<A: Partial, B: Partial> Partial for (A, B) {
    fn merge(self, other: Self) -> Self {
        (self.0.merge(other.0), self.1.merge(other.1))
    }
}

/// A partial result that merges to the largest.
pub struct Largest(pub f64);

impl Partial for Largest {
    fn merge(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

/// Runs two closures, perhaps at once.
#[track_caller]
pub fn join<A: Send, B: Send>(left: impl FnOnce() -> A + Send, right: impl FnOnce() -> B + Send) -> (A, B) {
    note_loop();
    fork(left, right)
}

/// Through trait objects rayon's machinery is compiled once, and not for every loop.
fn fork<A: Send, B: Send>(left: impl FnOnce() -> A + Send, right: impl FnOnce() -> B + Send) -> (A, B) {
    #[inline(never)]
    fn both(left: &mut (dyn FnMut() + Send), right: &mut (dyn FnMut() + Send)) {
        if task_log::is_on() {
            return logged(2, &mut |k| if k == 0 { left() } else { right() });
        }
        rayon::join(left, right);
    }
    let (mut left, mut right, mut a, mut b) = (Some(left), Some(right), None, None);
    both(&mut || a = left.take().map(|left| left()), &mut || b = right.take().map(|right| right()));
    a.zip(b).expect("both have run")
}

/// Runs tasks one after the other, and logs them.
fn logged(count: usize, body: &mut dyn FnMut(usize)) {
    note(Event::Fork);
    for k in 0..count {
        if k > 0 {
            note(Event::Next);
        }
        body(k);
    }
    note(Event::Join);
}

/// Calls `body(k)` for every k below `count`, each as a task.
#[track_caller]
pub fn each(count: usize, body: &(dyn Fn(usize) + Sync)) {
    if task_log::is_on() {
        note_loop();
        return logged(count, &mut |k| body(k));
    }
    (0..count).into_par_iter().with_max_len(1).for_each(body);
}

/// The same, with what they return. This one allocates.
#[track_caller]
pub fn map<R: Send>(count: usize, body: &(dyn Fn(usize) -> R + Sync)) -> Vec<R> {
    let mut results = Vec::new();
    results.resize_with(count, || Mutex::new(None));
    each(count, &|k| {
        let result = body(k);
        *lock(&results[k]) = Some(result);
    });
    results.iter().map(|result| lock(result).take().expect("every task has run")).collect()
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `body(first, piece)` on pieces of at most [`CHUNK`] entries, and merges what it returns.
#[track_caller]
pub fn chunks<D: Divisible, R: Partial>(data: D, body: impl Fn(usize, D) -> R + Sync) -> R {
    fn descend<D: Divisible, R: Partial>(first: usize, data: D, body: &(dyn Fn(usize, D) -> R + Sync)) -> R {
        let count = data.length().div_ceil(CHUNK);
        if count <= 1 {
            return body(first, data);
        }
        let middle = count / 2 * CHUNK;
        let (left, right) = data.divide(middle);
        let (left, right) = (|| descend(first, left, body), || descend(first + middle, right, body));
        let (left, right) = if count > CHUNKS_PER_TASK { fork(left, right) } else { (left(), right()) };
        left.merge(right)
    }
    note_loop();
    descend(0, data, &body)
}

/// Calls `body(k, &mut data[starts[k]..starts[k + 1]])` for every k. Runs of segments with fewer
/// than `grain` entries in all stay on one thread.
#[track_caller]
pub fn segments<T: Send>(
    data: &mut [T],
    starts: &[usize],
    grain: usize,
    body: impl Fn(usize, &mut [T]) + Sync,
) {
    type Body<'a, T> = &'a (dyn Fn(usize, &mut [T]) + Sync);
    fn descend<T: Send>(first: usize, data: &mut [T], starts: &[usize], grain: usize, body: Body<T>) {
        if starts.len() <= 2 || data.len() < grain {
            for (k, ends) in starts.windows(2).enumerate() {
                body(first + k, &mut data[ends[0] - starts[0]..ends[1] - starts[0]]);
            }
            return;
        }
        let middle = starts.len() / 2;
        let (left, right) = data.split_at_mut(starts[middle] - starts[0]);
        fork(
            || descend(first, left, &starts[..=middle], grain, body),
            || descend(first + middle, right, &starts[middle..], grain, body),
        );
    }
    note_loop();
    descend(0, data, starts, grain, &body);
}

/// As [`segments`], on two vectors at once and with every segment a task.
#[track_caller]
pub fn segment_pairs<T: Copy + Send + Sync>(
    first: (&mut [T], &[usize]),
    second: (&mut [T], &[usize]),
    body: impl Fn(usize, &mut [T], &mut [T]) + Sync,
) {
    assert!(second.1.is_sorted());
    let others = Shared::new(second.0);
    segments(first.0, first.1, 0, |k, own| {
        // SAFETY: ascending starts make the segments disjoint, and each is visited once.
        unsafe { others.edit(second.1[k]..second.1[k + 1], |other| body(k, own, other)) };
    });
}

/// The starts of consecutive segments of these lengths, and their end.
pub fn starts_of(lengths: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut starts = vec![0];
    starts.extend(lengths.into_iter().scan(0, |end, length| {
        *end += length;
        Some(*end)
    }));
    starts
}

/// One work buffer for each thread, so that it stays in that thread's cache from task to task.
pub struct Scratch<T> {
    length: usize,
    buffers: Vec<Mutex<Vec<T>>>,
}

impl<T: Copy + Default> Scratch<T> {
    /// Buffers of `length` zeros, each made when its thread first asks for it.
    pub fn new(length: usize) -> Self {
        Self { length, buffers: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect() }
    }

    /// This thread's buffer, as it was last left. No parallel loop may run while it is held.
    pub fn take(&self) -> MutexGuard<'_, Vec<T>> {
        let thread = rayon::current_thread_index().unwrap_or(0);
        let mut buffer = lock(&self.buffers[thread % self.buffers.len()]);
        buffer.resize(self.length, T::default());
        buffer
    }
}

/// A slice that tasks write at places which are disjoint but interleaved.
pub(super) struct Shared<'a, T> {
    start: *mut T,
    length: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: all access goes through unsafe methods whose callers rule out races.
unsafe impl<T: Send + Sync> Sync for Shared<'_, T> {}

impl<'a, T: Copy> Shared<'a, T> {
    pub fn new(data: &'a mut [T]) -> Self {
        Self { start: data.as_mut_ptr(), length: data.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No other task may write this entry at the same time.
    #[inline(always)]
    pub unsafe fn get(&self, index: usize) -> T {
        assert!(index < self.length);
        // SAFETY: in bounds, and free of races by the caller's promise.
        unsafe { *self.start.add(index) }
    }

    /// Lends `range` to `body`.
    ///
    /// # Safety
    /// Nothing else may touch these entries until `body` returns.
    #[inline(always)]
    pub unsafe fn edit(&self, range: Range<usize>, body: impl FnOnce(&mut [T])) {
        assert!(range.start <= range.end && range.end <= self.length);
        // SAFETY: in bounds, and exclusive by the caller's promise.
        body(unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) });
    }
}
