//! VTK's XML files of unstructured grids, with zlib-compressed arrays in base64.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;

use crate::mesh::{CellKind, Mesh};

/// Bytes that are compressed at a time.
const BLOCK: usize = 1 << 18;
const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

pub(super) trait Scalar: bytemuck::Pod {
    const NAME: &str;
}

macro_rules! scalars {
    ($($type:ty: $name:literal),*) => {
        $(impl Scalar for $type {
            const NAME: &str = $name;
        })*
    };
}

scalars!(u8: "UInt8", i32: "Int32", i64: "Int64", f32: "Float32", f64: "Float64");

/// A `DataArray` element, with its data alone on the second of three lines.
pub(super) fn array<T: Scalar>(
    name: &str,
    components: usize,
    values: impl IntoIterator<Item = T>,
) -> io::Result<String> {
    // The number of blocks, the size of a block and of the last if that is less, then the compressed sizes.
    let mut header = vec![0, BLOCK as u64, 0];
    let (mut values, mut block, mut compressed) = (values.into_iter().peekable(), Vec::new(), Vec::new());
    while values.peek().is_some() {
        block.clear();
        block.extend(values.by_ref().take(BLOCK / size_of::<T>()));
        let start = compressed.len();
        let mut encoder = ZlibEncoder::new(&mut compressed, Compression::new(2));
        encoder.write_all(bytemuck::cast_slice(&block))?;
        encoder.finish()?;
        header[0] += 1;
        header[2] = (size_of_val(&block[..]) % BLOCK) as u64;
        header.push((compressed.len() - start) as u64);
    }
    let components =
        if components > 1 { format!(" NumberOfComponents=\"{components}\"") } else { String::new() };
    let mut xml = format!("<DataArray type=\"{}\" Name=\"{name}\"{components} format=\"binary\">\n", T::NAME);
    BASE64.encode_string(bytemuck::cast_slice::<u64, u8>(&header), &mut xml);
    BASE64.encode_string(compressed, &mut xml);
    Ok(xml + "\n</DataArray>\n")
}

/// The points and cells of a mesh, compressed once for all the files of a run.
pub(super) struct Geometry {
    counts: String,
    arrays: String,
}

impl Geometry {
    pub fn new(mesh: &Mesh) -> io::Result<Self> {
        let cells = || mesh.cells.iter();
        let ends = cells().scan(0, |end, (_, nodes)| {
            *end += nodes.len() as i64;
            Some(*end)
        });
        let vtk_type = |kind: CellKind| match kind {
            CellKind::Line => 3,
            CellKind::Triangle => 5u8,
            CellKind::Quadrilateral => 9,
            CellKind::Tetrahedron => 10,
            CellKind::Hexahedron => 12,
            CellKind::Prism => 13,
        };
        let arrays = format!(
            "<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
            array("Points", 3, mesh.points.as_flattened().iter().copied())?,
            array("connectivity", 1, cells().flat_map(|(_, nodes)| nodes).map(|&node| node as i32))?,
            array("offsets", 1, ends)?,
            array("types", 1, cells().map(|(kind, _)| vtk_type(kind)))?,
        );
        let counts =
            format!("NumberOfPoints=\"{}\" NumberOfCells=\"{}\"", mesh.points.len(), mesh.cells.len());
        Ok(Self { counts, arrays })
    }

    /// Writes the mesh with these arrays on its points and cells.
    pub fn write(&self, mut file: impl Write, point_data: &[String], cell_data: &[String]) -> io::Result<()> {
        let start = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{BYTE_ORDER}\" \
             header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n<Piece {}>\n<PointData>\n",
            self.counts
        );
        let data =
            [&start].into_iter().chain(point_data).map(String::as_str).chain(["</PointData>\n<CellData>\n"]);
        let end = ["</CellData>\n", &self.arrays, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"];
        let mut parts = data.chain(cell_data.iter().map(String::as_str)).chain(end);
        parts.try_for_each(|part| file.write_all(part.as_bytes()))
    }
}

/// Reads back a field of `count` values that [`array`] wrote.
pub(super) fn read_field(path: &Path, name: &str, count: usize) -> io::Result<Vec<f32>> {
    let mut lines = BufReader::new(File::open(path)?).lines().map_while(Result::ok);
    let label = format!("Name=\"{name}\"");
    let data =
        lines.find(|line| line.starts_with("<DataArray") && line.contains(&label)).and_then(|_| lines.next());
    let mut values = vec![0.0; count];
    let header_bytes = 8 * (3 + size_of_val(&values[..]).div_ceil(BLOCK));
    let (header, compressed) = data
        .as_deref()
        .and_then(|data| data.split_at_checked(4 * header_bytes.div_ceil(3)))
        .and_then(|(header, compressed)| BASE64.decode(header).ok().zip(BASE64.decode(compressed).ok()))
        .ok_or_else(|| io::Error::other(format!("its array `{name}` cannot be read")))?;
    let mut compressed = &compressed[..];
    let sizes = header.chunks_exact(8).skip(3).map(bytemuck::pod_read_unaligned::<u64>);
    for (block, size) in bytemuck::cast_slice_mut::<f32, u8>(&mut values).chunks_mut(BLOCK).zip(sizes) {
        let source = compressed.split_off(..size as usize).ok_or(io::ErrorKind::UnexpectedEof)?;
        ZlibDecoder::new(source).read_exact(block)?;
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{FibreRotation, Grid, Solid};

    #[test]
    fn fields_of_any_number_of_blocks_are_read_back() {
        let grid = Grid { boxes: [1, 1, 1], ring: false, simplices: false };
        let mesh = grid.mesh(&Solid::Slab([1.0; 3]), FibreRotation { endo_deg: 0.0, epi_deg: 0.0 });
        let (geometry, folder) = (Geometry::new(&mesh).unwrap(), tempfile::tempdir().unwrap());
        let path = folder.path().join("frame.vtu");
        for count in [8, BLOCK / 4, BLOCK / 2 + 5] {
            let values: Vec<f32> = (0..count).map(|index| (index as f32).sin()).collect();
            let arrays = [array("v", 1, [0f32]).unwrap(), array("ue", 1, values.iter().copied()).unwrap()];
            geometry.write(File::create(&path).unwrap(), &arrays, &[]).unwrap();
            assert_eq!(read_field(&path, "ue", count).unwrap(), values);
            assert!(read_field(&path, "v", count).is_err());
        }
    }
}
