//! Vectors in space, as east, north and up; and vectors with a value for each channel.
#![allow(missing_docs, reason = "it is hidden, and these are the textbook's operations")]

use num_complex::Complex64;

pub type Vector = [f64; 3];

pub fn dot(one: Vector, other: Vector) -> f64 {
    one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
}

pub fn cross(one: Vector, other: Vector) -> Vector {
    [1, 2, 0].map(|axis| one[axis] * other[(axis + 1) % 3] - one[(axis + 1) % 3] * other[axis])
}

pub fn length(vector: Vector) -> f64 {
    dot(vector, vector).sqrt()
}

pub fn scaled(vector: Vector, factor: f64) -> Vector {
    vector.map(|part| part * factor)
}

/// `one + factor · other`.
pub fn plus(one: Vector, factor: f64, other: Vector) -> Vector {
    [0, 1, 2].map(|axis| one[axis] + factor * other[axis])
}

pub fn unit(vector: Vector) -> Vector {
    scaled(vector, length(vector).max(f64::MIN_POSITIVE).recip())
}

/// Without its part along a unit vector.
pub fn across(vector: Vector, axis: Vector) -> Vector {
    plus(vector, -dot(vector, axis), axis)
}

pub fn angle_rad(one: Vector, other: Vector) -> f64 {
    length(cross(one, other)).atan2(dot(one, other))
}

/// Two unit vectors across a third. The first is level, and the second as nearly upward as it can be.
pub fn frame(axis: Vector) -> [Vector; 2] {
    let level = if axis[0].hypot(axis[1]) < 1e-12 {
        [1.0, 0.0, 0.0]
    } else {
        unit([axis[1], -axis[0], 0.0])
    };
    [level, cross(level, axis)]
}

/// `Σ conj(one) · other`.
pub fn inner(one: &[Complex64], other: &[Complex64]) -> Complex64 {
    one.iter().zip(other).map(|(one, other)| one.conj() * other).sum()
}

pub fn power(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}

/// `values += factor · other`.
pub fn add(values: &mut [Complex64], factor: Complex64, other: &[Complex64]) {
    values.iter_mut().zip(other).for_each(|(value, other)| *value += factor * other);
}

/// Brings its power to 1, unless it has none. Gives the factor.
pub fn normalise(values: &mut [Complex64]) -> f64 {
    let factor = power(values).sqrt().max(1e-150).recip();
    values.iter_mut().for_each(|value| *value *= factor);
    factor
}
