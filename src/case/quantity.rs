//! The unit and the range of each kind of number in a case, as JSON Schema.
//!
//! Fields hold plain numbers and name one of these types as their schema. `conform` then converts
//! and checks them, and editors show the same ranges. The ranges are far wider than any heart needs.

use std::borrow::Cow;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::Value;

macro_rules! schema_type {
    ($name:ident, $generator:pat => $schema:expr) => {
        pub(super) enum $name {}

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    };
}

fn quantity(unit: &str, [minimum, maximum]: [Value; 2]) -> Schema {
    json_schema!({"type": ["number", "string"], "x-unit": unit, "minimum": minimum, "maximum": maximum})
}

fn integer(minimum: u32, maximum: u32) -> Schema {
    json_schema!({"type": "integer", "minimum": minimum, "maximum": maximum})
}

macro_rules! quantities {
    ($($name:ident: $unit:literal, $minimum:literal ..= $maximum:literal;)*) => {$(
        schema_type!($name, _ => quantity($unit, [$minimum.into(), $maximum.into()]));
    )*};
}

quantities! {
    Coordinate: "cm", -1e7..=1e7;
    Length: "cm", 1e-9..=1e7;
    Area: "cm^2", 1e-18..=1e6;
    Instant: "ms", 0..=1e9;
    Duration: "ms", 1e-9..=1e9;
    Delay: "ms", 1..=1000;
    Voxel: "cm", 0.02..=0.25;
    Settling: "ms", 0..=3_600_000;
    Angle: "deg", -360..=360;
    Latitude: "deg", -90..=90;
    Velocity: "m/s", 1e-4..=100;
    Conductivity: "S/cm", 1e-20..=1e6;
    Intracellular: "S/cm", 0..=1e6;
    SurfaceToVolume: "1/cm", 1e-6..=1e9;
    Capacitance: "uF/cm^2", 1e-6..=1e6;
    CurrentDensity: "mA/cm^3", -1e12..=1e12;
    MembraneCurrent: "uA/uF", 0..=1e6;
    Voltage: "mV", 1e-9..=1e3;
    Potential: "mV", -1e9..=1e9;
    MembranePotential: "mV", -1000..=1000;
    Current: "mA", -1e12..=1e12;
    Concentration: "mM", 0..=1e4;
    Fraction: "", 0..=1;
    Component: "", -1e12..=1e12;
    Divisor: "", 1e-12..=1e12;
}

schema_type!(Count, _ => integer(1, 1_000_000_000));

schema_type!(Refinements, _ => integer(0, 12));

schema_type!(Levels, _ => integer(2, 1000));

schema_type!(ModelPath, _ => json_schema!({"type": "string", "x-file": "a CellML file"}));

schema_type!(StateValues, generator => json_schema!({
    "type": "object",
    "properties": {"v": generator.subschema_for::<MembranePotential>()},
    "additionalProperties": {"type": "number"},
}));

/// A list of `MIN` to `MAX` items. If one is enough, it may stand without brackets.
pub(super) struct List<T, const MIN: usize, const MAX: usize>(PhantomData<T>);

impl<T: JsonSchema, const MIN: usize, const MAX: usize> JsonSchema for List<T, MIN, MAX> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("List_of_{MIN}_to_{MAX}_{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let types: &[&str] = if MIN == 1 { &["array", "number"] } else { &["array"] };
        json_schema!({"type": types, "items": generator.subschema_for::<T>(), "minItems": MIN, "maxItems": MAX})
    }
}

/// One item for each axis of a sheet or a solid.
pub(super) type PerAxis<T> = List<T, 2, 3>;

/// The same, or one for a cable.
pub(super) type PerDimension<T> = List<T, 1, 3>;
