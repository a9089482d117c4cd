//! One small mesh, written in every format and encoding.
//!
//! It has two tetrahedra with the tags 7 and 8, the second inverted, then a triangle with the tag 3,
//! and a node that nothing uses. The fibres are along y and z, and not of unit length.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::mesh::file::scanner::{ByteOrder, Scalar};

const POINTS: [f64; 18] = [0., 0., 0., 1., 0., 0., 0., 1., 0., 9., 9., 9., 0., 0., 1., 1., 1., 1.];
const FIBRES: [f64; 9] = [0., 2., 0., 0., 0., -0.5, 1., 0., 0.];
const NODES: [f64; 11] = [0., 1., 2., 4., 1., 2., 5., 4., 0., 1., 2.];
const TAGS: [f64; 3] = [7., 8., 3.];

/// Files by name, the main one first.
pub type Files = Vec<(&'static str, Vec<u8>)>;

pub fn text_files(files: &[(&'static str, &str)]) -> Files {
    files.iter().map(|&(name, text)| (name, text.into())).collect()
}

/// Writes numbers as a line of text, or packed in a byte order.
struct Writer {
    bytes: Vec<u8>,
    order: Option<ByteOrder>,
}

impl Writer {
    fn new(order: Option<ByteOrder>) -> Self {
        Self { bytes: Vec::new(), order }
    }

    fn text(mut self, text: &str) -> Self {
        self.bytes.extend(text.bytes());
        self
    }

    /// Ends a record, which only text needs.
    fn end(self) -> Self {
        if self.order.is_none() { self.text("\n") } else { self }
    }

    fn put(mut self, scalar: Scalar, values: &[f64]) -> Self {
        for &value in values {
            let bits = match scalar {
                Scalar::Float(4) => u64::from((value as f32).to_bits()),
                Scalar::Float(_) => value.to_bits(),
                _ => value as i64 as u64,
            };
            match self.order {
                None => self.bytes.extend(format!("{value} ").bytes()),
                Some(ByteOrder::Little) => self.bytes.extend(&bits.to_le_bytes()[..scalar.size()]),
                Some(ByteOrder::Big) => self.bytes.extend(&bits.to_be_bytes()[8 - scalar.size()..]),
            }
        }
        self
    }

    fn ints(self, values: &[f64]) -> Self {
        self.put(Scalar::INT, values)
    }

    fn doubles(self, values: &[f64]) -> Self {
        self.put(Scalar::DOUBLE, values)
    }
}

pub fn carp() -> Files {
    text_files(&[
        ("m.pts", "6\n0 0 0\n1 0 0\n0 1 0\n9 9 9\n0 0 1\n1 1 1\n"),
        ("m.elem", "3\nTt 0 1 2 4 7\nTt 1 2 5 4 8\nTr 0 1 2 3\n"),
        ("m.lon", "1\n0 2 0\n0 0 -0.5\n1 0 0\n"),
    ])
}

/// No headers, any case, integers as decimals, Fortran's exponents, and fibres for the volume alone.
fn careless_carp() -> Files {
    text_files(&[
        ("m.PTS", "0 0 0\n1.0D+00 0 0\n0 +1 0\n9 9 9 # unused\n0 0 1\n1 1 1"),
        ("m.ELEM", "TT 0 1.0 2 4 7.0\ntt 1 2 5 4e0 8\ntr 0 1 2 3"),
        ("m.LON", "0 2 0\n0 0 -0.5"),
    ])
}

pub fn tetgen() -> Files {
    text_files(&[
        (
            "m.node",
            "# nodes\n6 3 1 1\n1 0 0 0 .5 1\n2 1 0 0 .5 1\n3 0 1 0 .5 1\n4 9 9 9 .5 0\n5 0 0 1 .5 1\n6 1 1 1 .5 1\n",
        ),
        ("m.ele", "2 4 1\n1 1 2 3 5 7.0 # first\n2 2 3 6 5 8\n"),
        ("m.face", "1 1\n1 1 2 3 3\n"),
        ("m.axi", "2\n0 2 0\n0 0 -0.5\n"),
    ])
}

fn chaste_binary() -> Files {
    let start = |header| Writer::new(Some(ByteOrder::Little)).text(header);
    let elements = start("2\t4\t1\tBIN\n").ints(&NODES[..4]).doubles(&[7.]).ints(&NODES[4..8]).doubles(&[8.]);
    vec![
        ("m.node", start("6\t3\t0\t0\tBIN\n").doubles(&POINTS).text("#\n# a comment\n").bytes),
        ("m.ele", elements.bytes),
        ("m.face", start("1\t1\tBIN\n").ints(&NODES[8..]).doubles(&[3.]).bytes),
        ("m.axi", start("2\tBIN\n").doubles(&FIBRES[..6]).bytes),
    ]
}

/// Nodes are numbered 10, 20 and so on, and come after the elements. `size` is 0 for MSH 2.2.
pub fn gmsh(size: usize, order: Option<ByteOrder>) -> Files {
    let numbers = NODES.map(|node| 10.0 * (node + 1.0));
    let elements =
        [(1., 3., 4., 7., &numbers[..4]), (2., 3., 4., 8., &numbers[4..8]), (5., 2., 2., 3., &numbers[8..])];
    let (version, size_t) = if size == 0 { ("2.2", Scalar::DOUBLE) } else { ("4.1", Scalar::Unsigned(size)) };
    let header = format!("$MeshFormat\n{version} {} {}\n", u8::from(order.is_some()), size_t.size());
    let mut file = Writer::new(order).text(&header).ints(if order.is_some() { &[1.] } else { &[] });
    file = file.text("\n$EndMeshFormat\n$Comments\nanything\n$EndComments\n");
    file = file.text("$PhysicalNames\n1\n2 3 \"the floor\"\n$EndPhysicalNames\n$Elements\n");
    if size == 0 {
        file = file.text("3\n");
        for (number, _, code, tag, nodes) in elements {
            let lead = if order.is_some() { vec![code, 1., 2., number] } else { vec![number, code, 2.] };
            file = file.ints(&lead).ints(&[tag, 99.]).ints(nodes).end();
        }
        file = file.text("\n$EndElements\n$Nodes\n6\n");
        for (node, point) in (1..).zip(POINTS.chunks(3)) {
            file = file.ints(&[10.0 * f64::from(node)]).doubles(point).end();
        }
    } else {
        file = file.put(size_t, &[3., 3., 1., 5.]).end();
        for (number, dimension, code, _, nodes) in elements {
            file = file.ints(&[dimension, number, code]).put(size_t, &[1.]).end();
            file = file.put(size_t, &[number]).put(size_t, nodes).end();
        }
        file = file.text("\n$EndElements\n$Entities\n").put(size_t, &[0., 0., 1., 2.]).end();
        for (entity, .., tag, _) in elements.into_iter().rev() {
            file = file
                .ints(&[entity])
                .doubles(&[0.; 6])
                .put(size_t, &[1.])
                .ints(&[tag])
                .put(size_t, &[0.])
                .end();
        }
        file =
            file.text("\n$EndEntities\n$Nodes\n").put(size_t, &[1., 6., 10., 60.]).end().ints(&[3., 1., 0.]);
        file = file.put(size_t, &[6., 10., 20., 30., 40., 50., 60.]).end().doubles(&POINTS);
    }
    file = file.text("\n$EndNodes\n$ElementData\n1\n\"Fibers\"\n1\n0.0\n3\n0\n3\n2\n");
    file = file.ints(&[2.]).doubles(&FIBRES[3..6]).end().ints(&[1.]).doubles(&FIBRES[..3]).end();
    vec![("m.msh", file.text("\n$EndElementData\n").bytes)]
}

pub fn legacy_vtk(offsets: bool, binary: bool) -> Files {
    let (version, encoding) = (if offsets { "5.1" } else { "3.0" }, if binary { "BINARY" } else { "ascii" });
    let header = format!("# vtk DataFile Version {version}\n\n{encoding}\ndataset unstructured_grid\n");
    let mut file = Writer::new(binary.then_some(ByteOrder::Big)).text(&header);
    file = file.text("FIELD FieldData 1\nTime 1 1 double\n").doubles(&[0.]);
    file = file.text("\nCELL_TYPES 3\n").ints(&[10., 10., 5.]);
    file = if offsets {
        let file =
            file.text("\nCELLS 4 11\nOFFSETS vtktypeint64\n").put(Scalar::Signed(8), &[0., 4., 8., 11.]);
        file.text("\nCONNECTIVITY vtktypeint32\n").ints(&NODES)
    } else {
        file.text("\nCELLS 3 14\n").ints(&[4., 0., 1., 2., 4., 4., 1., 2., 5., 4., 3., 0., 1., 2.])
    };
    file = file.text("\nPoints 6 Float\n").put(Scalar::Float(4), &POINTS);
    file = file.text("\nMETADATA\nINFORMATION 1\nNAME RANGE LOCATION vtkDataArray\nDATA 2 0 9\n\n");
    file = file.text("CELL_DATA 3\nSCALARS elemTag short 1\nLOOKUP_TABLE default\n");
    file = file.put(Scalar::Signed(2), &TAGS);
    let lead =
        if offsets { "\nFIELD FieldData 1\nfiber%20direction 3 3 double\n" } else { "\nVECTORS f0 double\n" };
    vec![("m.vtk", file.text(lead).doubles(&FIBRES).text("\n").bytes)]
}

pub fn compress(compressor: &str, block: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    match compressor {
        "ZLib" => flate2::write::ZlibEncoder::new(&mut packed, Default::default()).write_all(block).unwrap(),
        "LZ4" => packed = lz4_flex::block::compress(block),
        _ => lzma_rs::xz_compress(&mut &*block, &mut packed).unwrap(),
    }
    packed
}

/// `layout` is ascii, binary, or the encoding of appended data.
pub fn vtu(layout: &str, compressor: Option<&str>, order: ByteOrder, header: usize) -> Files {
    const BLOCK: usize = 44;
    let sizes = |sizes: &[usize]| {
        let sizes: Vec<f64> = sizes.iter().map(|&size| size as f64).collect();
        Writer::new(Some(order)).put(Scalar::Unsigned(header), &sizes).bytes
    };
    let mut appended = Vec::new();
    let mut array = |name: &str, kind: &str, scalar, components: usize, values: &[f64]| {
        let data = Writer::new((layout != "ascii").then_some(order)).put(scalar, values).bytes;
        let parts = match compressor {
            None => vec![[sizes(&[data.len()]), data.clone()].concat()],
            Some(compressor) => {
                let blocks: Vec<Vec<u8>> =
                    data.chunks(BLOCK).map(|block| compress(compressor, block)).collect();
                let lengths: Vec<usize> = blocks.iter().map(Vec::len).collect();
                vec![
                    sizes(&[&[blocks.len(), BLOCK, data.len() % BLOCK], &lengths[..]].concat()),
                    blocks.concat(),
                ]
            }
        };
        let encoded: String = parts.iter().map(|part| STANDARD.encode(part)).collect();
        let rest = match layout {
            "ascii" => format!("'ascii'>\n{}\n</DataArray>", String::from_utf8(data).unwrap()),
            "binary" => {
                format!("'binary'>\n{encoded}\n<InformationKey><Value>1</Value></InformationKey></DataArray>")
            }
            _ => format!("'appended' offset='{}  '/>", appended.len()),
        };
        appended.extend(if layout == "raw" { parts.concat() } else { encoded.into() });
        format!("<DataArray type='{kind}' Name='{name}' NumberOfComponents='{components}' format={rest}\n")
    };
    let piece = format!(
        "<Piece NumberOfPoints='6' NumberOfCells='3'>\n<CellData>\n{}{}</CellData>\n<Points>\n{}</Points>\n\
         <Cells>\n{}{}{}</Cells>\n</Piece>",
        array("fibres", "Float32", Scalar::Float(4), 3, &FIBRES),
        array("Region", "Float64", Scalar::DOUBLE, 1, &TAGS),
        array("Points", "Float64", Scalar::DOUBLE, 3, &POINTS),
        array("connectivity", "Int32", Scalar::INT, 1, &NODES),
        array("offsets", "Int64", Scalar::Signed(8), 1, &[4., 8., 11.]),
        array("types", "UInt8", Scalar::Unsigned(1), 1, &[10., 10., 5.]),
    );
    let compressor =
        compressor.map(|name| format!("compressor='vtk{name}DataCompressor'")).unwrap_or_default();
    let mut file = format!(
        "<?xml version='1.0'?>\n<VTKFile type='UnstructuredGrid' byte_order='{order:?}Endian' \
         header_type='UInt{}' {compressor}>\n<UnstructuredGrid>\n{piece}\n</UnstructuredGrid>\n",
        8 * header
    )
    .into_bytes();
    if matches!(layout, "raw" | "base64") {
        file.extend(format!("<AppendedData encoding='{layout}'>\n _").bytes().chain(appended));
        file.extend(b"\n</AppendedData>\n");
    }
    file.extend(b"</VTKFile>\n");
    vec![("m.vtu", file)]
}

/// The forms that are text throughout.
pub fn in_text() -> Vec<Files> {
    let xml = |layout| vtu(layout, None, ByteOrder::Little, 4);
    vec![
        carp(),
        careless_carp(),
        tetgen(),
        gmsh(0, None),
        gmsh(8, None),
        legacy_vtk(false, false),
        xml("ascii"),
        xml("binary"),
    ]
}

pub fn all() -> Vec<Files> {
    let mut all = in_text();
    all.extend([chaste_binary(), legacy_vtk(false, true), legacy_vtk(true, true), legacy_vtk(true, false)]);
    for order in [ByteOrder::Little, ByteOrder::Big] {
        all.extend([0, 4, 8].map(|size| gmsh(size, Some(order))));
        for layout in ["binary", "base64", "raw"] {
            for compressor in [None, Some("ZLib"), Some("LZ4"), Some("LZMA")] {
                all.extend([4, 8].map(|header| vtu(layout, compressor, order, header)));
            }
        }
    }
    all
}
