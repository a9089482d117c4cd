//! Arithmetic on points and directions in space.

/// A point or a direction.
pub type Vector = [f64; 3];

#[inline]
pub fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline]
pub fn sub(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
pub fn scale(a: Vector, factor: f64) -> Vector {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

#[inline]
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub fn distance(a: Vector, b: Vector) -> f64 {
    norm(sub(a, b))
}

#[inline]
pub fn norm(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

/// `a` at unit length, or zero if it has no direction.
#[inline]
pub fn unit(a: Vector) -> Vector {
    let length = norm(a);
    if length > 0.0 { scale(a, 1.0 / length) } else { [0.0; 3] }
}

/// The part of `a` that is orthogonal to the unit vector `axis`.
#[inline]
pub fn reject(a: Vector, axis: Vector) -> Vector {
    sub(a, scale(axis, dot(a, axis)))
}

/// Some unit vector at right angles to `axis`.
pub fn any_across(axis: Vector) -> Vector {
    let remainder = reject([1.0, 0.0, 0.0], unit(axis));
    unit(if norm(remainder) > 1e-3 { remainder } else { reject([0.0, 1.0, 0.0], unit(axis)) })
}

/// The determinant of the matrix with these columns.
#[inline]
pub fn determinant([a, b, c]: [Vector; 3]) -> f64 {
    dot(cross(a, b), c)
}

/// The rows of the inverse of the matrix with these columns.
#[inline]
pub fn dual_basis([a, b, c]: [Vector; 3]) -> [Vector; 3] {
    let factor = 1.0 / determinant([a, b, c]);
    [cross(b, c), cross(c, a), cross(a, b)].map(|row| scale(row, factor))
}

pub fn mean(points: impl ExactSizeIterator<Item = Vector>) -> Vector {
    let share = 1.0 / points.len() as f64;
    scale(points.fold([0.0; 3], add), share)
}

/// The first of the items whose `point` is nearest to `place`.
pub fn nearest<T>(items: impl Iterator<Item = T>, point: impl Fn(&T) -> Vector, place: Vector) -> Option<T> {
    let measured = items.map(|item| (distance(point(&item), place), item));
    measured.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
}

/// The lowest and the highest corner of the box around some points.
pub fn bounds(points: &[Vector]) -> [Vector; 2] {
    points.iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
    })
}

/// The longest side of the box around some points.
pub fn extent(points: &[Vector]) -> f64 {
    let [low, high] = bounds(points);
    sub(high, low).into_iter().fold(0.0, f64::max)
}

/// The axis that some vectors have in common, whatever their signs: the leading eigenvector of
/// Σ v vᵀ, by power iteration. Zero if they all are.
pub fn common_axis(vectors: &[Vector]) -> Vector {
    let apply = |axis: Vector| vectors.iter().map(|&v| scale(v, dot(v, axis))).fold([0.0; 3], add);
    let weight = |v: Vector| dot(unit(v), apply(unit(v)));
    let start = vectors.iter().map(|&v| (weight(v), v)).max_by(|a, b| a.0.total_cmp(&b.0));
    (0..12).fold(start.unwrap_or_default().1, |axis, _| unit(apply(axis)))
}
