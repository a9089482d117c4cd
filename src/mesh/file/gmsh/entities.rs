//! The entities of MSH 4.1, through which elements belong to physical groups and to partitions.

use std::collections::{HashMap, HashSet};

use super::sections::Version;
use crate::mesh::file::Result;
use crate::mesh::file::scanner::{Scalar, Scanner};

/// Bounds the memory that a short file can claim.
const MAX_GROUPS_OF_ENTITY: usize = 32;

/// A dimension and a tag.
type Entity = (usize, i32);

#[derive(Default)]
pub struct Entities {
    /// The physical tags of each.
    groups: HashMap<Entity, Vec<i32>>,
    /// The highest dimension among them.
    dimension: usize,
    partition_count: usize,
    /// The partition of each entity that lies in just one.
    partitions: HashMap<Entity, i32>,
    filled_partitions: HashSet<i32>,
    /// The tags of those that hold copies of other partitions' elements, without their groups.
    ghosts: HashSet<i32>,
}

impl Entities {
    pub fn read(&mut self, mut body: Scanner, version: Version, partitioned: bool) -> Result<()> {
        if partitioned {
            let [partitions, ghosts] = version.counts(&mut body)?;
            self.partition_count = partitions;
            let pairs = body.values(ghosts.saturating_mul(2), Scalar::INT, "a ghost entity")?;
            self.ghosts.extend(pairs.iter().step_by(2).map(|&tag| tag as i32));
        }
        for (dimension, count) in version.counts::<4>(&mut body)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = body.index(Scalar::INT, "a tag")?;
                self.dimension = self.dimension.max(dimension);
                let mut parent_dimension = dimension;
                if partitioned {
                    parent_dimension = body.index(Scalar::INT, "a dimension")?;
                    body.value(Scalar::INT, "a tag")?;
                    if let [partition] = tag_list(&mut body, version)?[..] {
                        self.partitions.insert((dimension, tag), partition);
                    }
                }
                body.values(if dimension == 0 { 3 } else { 6 }, Scalar::DOUBLE, "a coordinate")?;
                let groups = tag_list(&mut body, version)?;
                if groups.len() > MAX_GROUPS_OF_ENTITY {
                    return Err(
                        body.error(format!("an entity is in over {MAX_GROUPS_OF_ENTITY} physical groups"))
                    );
                }
                if dimension > 0 {
                    tag_list(&mut body, version)?;
                }
                // A cut between partitions carries the tags of what it cuts. A sign is an orientation.
                if parent_dimension == dimension {
                    self.groups
                        .insert((dimension, tag), groups.iter().map(|tag| tag.saturating_abs()).collect());
                }
            }
        }
        Ok(())
    }

    pub fn groups_of(&self, entity: Entity) -> Vec<i32> {
        self.groups.get(&entity).cloned().unwrap_or_default()
    }

    /// Notes a block of `count` elements, and tells whether they are the file's own and no ghosts.
    pub fn admit(&mut self, entity: Entity, count: usize) -> bool {
        self.filled_partitions.extend(self.partitions.get(&entity).filter(|_| count > 0));
        entity.0 != self.dimension || self.groups.contains_key(&entity) || !self.ghosts.contains(&entity.1)
    }

    /// Gmsh can save each partition in a file of its own, which looks like a whole mesh.
    pub fn missing_partitions(&self) -> Option<String> {
        let (found, all) = (self.filled_partitions.len(), self.partition_count);
        (found == 1 && all > 1).then(|| {
            format!(
                "the file holds one of the mesh's {all} partitions; for the whole mesh, save it with \
                 Mesh.PartitionSplitMeshFiles = 0"
            )
        })
    }
}

fn tag_list(body: &mut Scanner, version: Version) -> Result<Vec<i32>> {
    let [count] = version.counts(body)?;
    (0..count).map(|_| body.index(Scalar::INT, "a tag")).collect()
}
