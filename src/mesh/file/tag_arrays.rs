//! Finding the tags of elements among the cell arrays of a file.

use super::contents::{Contents, Element, Field, Site};
use super::scanner::whole;
use super::{MeshError, Result};

/// Names under which meshtool, meshio, Gmsh, VMTK, Chaste, TetGen and others store tags, the likeliest first.
const TAG_ARRAYS: [&str; 22] = [
    "elemTag",
    "elemTags",
    "gmsh:physical",
    "CellEntityIds",
    "tag",
    "tags",
    "cell_tags",
    "region",
    "regions",
    "region_id",
    "material",
    "materials",
    "material_id",
    "mat_id",
    "label",
    "labels",
    "marker",
    "markers",
    "attribute",
    "medit:ref",
    "ID",
    "cell_scalars",
];

/// Takes tags from a cell array, and returns its name.
pub fn apply_tag_array(
    contents: &mut Contents,
    wanted: Option<&str>,
    dimension: usize,
) -> Result<Option<String>> {
    let Contents { fields, elements, path, .. } = contents;
    let is_cell = |element: &Element| element.shape.dimension() == dimension;
    let scalars = || fields.iter().filter(|field| field.site == Site::Cell && field.components == 1);
    let holds_tags = |field: &&Field| {
        elements.iter().filter(|e| is_cell(e)).all(|e| whole::<i32>(field.values[e.row as usize]).is_some())
    };
    let find = |name: &&str| scalars().filter(|field| field.is_called(name)).find(holds_tags);
    let (of_cells, of_facets) = match wanted {
        Some(name) => {
            let field = find(&name).ok_or_else(|| {
                let names: Vec<&str> = scalars().filter(holds_tags).map(|field| &*field.name).collect();
                MeshError::new(
                    path,
                    format!("no cell array of whole numbers is called {name:?}; there are {names:?}"),
                )
            })?;
            (Some(field), Some(field))
        }
        None if elements.iter().any(|element| is_cell(element) && element.tag.is_some()) => (None, None),
        None => match TAG_ARRAYS.iter().find_map(find) {
            // PyAnsys Heart keeps the tags of volumes and of surfaces apart.
            None if dimension == 3 => (find(&"_volume-id"), scalars().find(|f| f.is_called("_surface-id"))),
            field => (field, field),
        },
    };
    for element in elements.iter_mut() {
        let field = if is_cell(element) { of_cells } else { of_facets };
        if let Some(&value) = field.and_then(|field| field.values.get(element.row as usize)) {
            element.tag = whole(value);
        }
    }
    Ok(of_cells.map(|field| field.name.clone()))
}
