//! Triangles over scattered directions, for interpolating between them.

use nalgebra::Vector3;

use super::{Vec3, grid};

/// Cells along each edge of the cube map that starts a search. Most searches then start where they end.
const CELLS: usize = 64;

/// The Delaunay triangulation of a set of directions, closed over any holes.
#[derive(Debug, Clone)]
pub struct Mesh {
    triangles: Vec<Triangle>,
    /// A triangle near each cell of a cube map.
    starts: Vec<u32>,
    reach_cos: f64,
}

/// One cache line.
#[derive(Debug, Clone)]
#[repr(align(64))]
struct Triangle {
    /// The given direction behind each corner.
    corners: [u32; 3],
    /// Normals of the planes through the edges opposite each corner, pointing inwards.
    normals: [Vector3<f32>; 3],
    /// The triangle across each of those edges.
    neighbours: [u32; 3],
}

impl Mesh {
    /// From at least one direction, with no two alike. A hole takes the values at its rim.
    pub fn new(directions: &[Vec3]) -> Self {
        let reach_cos = reach_rad(directions).cos();
        let mut vertices: Vec<(Vec3, u32)> = directions.iter().copied().zip(0..).collect();
        for probe in grid::fibonacci(100) {
            let nearest = grid::nearest(directions, &probe);
            if directions[nearest].dot(&probe) < reach_cos {
                vertices.push((probe, nearest as u32));
            }
        }
        let mut mesh = Self { triangles: triangulate(&vertices), starts: Vec::new(), reach_cos };
        let mut last = 0;
        for cell in 0..6 * CELLS * CELLS {
            last = mesh.walk(last, &cell_centre(cell)).0;
            mesh.starts.push(last);
        }
        mesh
    }

    /// The three given directions around `direction`, with weights that sum to 1. Safe on the audio thread.
    pub fn corners(&self, direction: &Vec3) -> [(usize, f32); 3] {
        let (found, volumes) = self.walk(self.starts[cell_of(direction)], direction);
        let volumes = volumes.map(|volume| volume.max(1e-30));
        let total: f32 = volumes.iter().sum();
        let corners = self.triangles[found as usize].corners;
        [0, 1, 2].map(|corner| (corners[corner] as usize, volumes[corner] / total))
    }

    /// Whether `direction` is near enough to one of `directions`, those of [`Self::new`], to count as known.
    pub fn covers(&self, directions: &[Vec3], direction: &Vec3) -> bool {
        self.corners(direction).iter().any(|&(index, _)| directions[index].dot(direction) >= self.reach_cos)
    }

    /// Crosses edges towards `direction`. On a Delaunay mesh no triangle is visited twice.
    fn walk(&self, mut at: u32, direction: &Vec3) -> (u32, [f32; 3]) {
        let direction = direction.cast();
        let mut steps_left = self.triangles.len();
        loop {
            let triangle = &self.triangles[at as usize];
            let volumes = triangle.normals.map(|normal| normal.dot(&direction));
            match volumes.iter().position(|&volume| volume < -1e-8) {
                Some(edge) if steps_left > 0 => at = triangle.neighbours[edge],
                _ => return (at, volumes),
            }
            steps_left -= 1;
        }
    }
}

/// How far a measurement speaks for: the typical gap between neighbours, within 20° to 40°.
fn reach_rad(directions: &[Vec3]) -> f64 {
    let gap = |index: usize| {
        let others = directions.iter().enumerate().filter(|other| other.0 != index);
        others.map(|other| other.1.dot(&directions[index])).fold(-1.0, f64::max).min(1.0).acos()
    };
    let mut gaps: Vec<f64> = (0..directions.len()).step_by(directions.len() / 50 + 1).map(gap).collect();
    gaps.sort_by(f64::total_cmp);
    gaps[gaps.len() / 2].clamp(20f64.to_radians(), 40f64.to_radians())
}

/// Stereographic projection keeps circles, so the plane's Delaunay triangles are the sphere's. The
/// first vertex is the pole of the projection, and is joined to the hull of the rest.
fn triangulate(vertices: &[(Vec3, u32)]) -> Vec<Triangle> {
    let pole = vertices[0].0;
    let east = pole.cross(&Vec3::ith(pole.iamin(), 1.0)).normalize();
    let north = pole.cross(&east);
    let project = |(vertex, _): &(Vec3, u32)| {
        let scale = 2.0 / (vertex - pole).norm_squared();
        delaunator::Point { x: scale * vertex.dot(&east), y: scale * vertex.dot(&north) }
    };
    let flat = delaunator::triangulate(&vertices[1..].iter().map(project).collect::<Vec<_>>());
    let mut faces: Vec<[usize; 3]> =
        flat.triangles.chunks(3).map(|t| [t[0] + 1, t[1] + 1, t[2] + 1]).collect();
    for edge in (0..flat.halfedges.len()).filter(|&edge| flat.halfedges[edge] == delaunator::EMPTY) {
        faces.push([flat.triangles[delaunator::next_halfedge(edge)] + 1, flat.triangles[edge] + 1, 0]);
    }

    let edge = |face: &[usize; 3], corner: usize| (face[(corner + 1) % 3], face[(corner + 2) % 3]);
    let owners = faces.iter().zip(0..).flat_map(|(face, index)| [0, 1, 2].map(|c| (edge(face, c), index)));
    let owners: std::collections::HashMap<_, u32> = owners.collect();
    let normal = |(from, to): (usize, usize)| vertices[from].0.cross(&vertices[to].0);
    let winding =
        faces.iter().map(|face| normal(edge(face, 0)).dot(&vertices[face[0]].0)).sum::<f64>().signum();
    let triangle = |face: &[usize; 3]| Triangle {
        corners: face.map(|vertex| vertices[vertex].1),
        normals: [0, 1, 2].map(|corner| (winding * normal(edge(face, corner))).cast()),
        neighbours: [0, 1, 2].map(|corner| edge(face, corner)).map(|(from, to)| owners[&(to, from)]),
    };
    faces.iter().map(triangle).collect()
}

fn cell_of(direction: &Vec3) -> usize {
    let axis = direction.iamax();
    let along = |offset: usize| {
        let slope = direction[(axis + offset) % 3] / direction[axis].abs();
        (((slope + 1.0) * 0.5 * CELLS as f64) as usize).min(CELLS - 1)
    };
    ((2 * axis + usize::from(direction[axis] < 0.0)) * CELLS + along(1)) * CELLS + along(2)
}

fn cell_centre(cell: usize) -> Vec3 {
    let face = cell / (CELLS * CELLS);
    let slope = |index: usize| (2 * (index % CELLS) + 1) as f64 / CELLS as f64 - 1.0;
    let mut centre = Vec3::ith(face / 2, if face.is_multiple_of(2) { 1.0 } else { -1.0 });
    centre[(face / 2 + 1) % 3] = slope(cell / CELLS);
    centre[(face / 2 + 2) % 3] = slope(cell);
    centre.normalize()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Random, direction};

    fn rings(elevations_deg: impl Iterator<Item = i32>) -> Vec<Vec3> {
        elevations_deg.flat_map(|elevation| grid::ring(72, f64::from(elevation))).collect()
    }

    #[test]
    fn the_corners_surround_the_direction() {
        let mut random = Random::new(3);
        let scattered: Vec<_> = (0..900).map(|_| random.direction()).collect();
        for directions in [grid::fibonacci(38), scattered, rings((-80..=80).step_by(10))] {
            let mesh = Mesh::new(&directions);
            for target in directions.iter().copied().chain((0..500).map(|_| random.direction())) {
                let mix: Vec3 =
                    mesh.corners(&target).iter().map(|&(i, w)| directions[i] * f64::from(w)).sum();
                assert!((mix.normalize() - target).norm() < 1e-5);
            }
        }
    }

    #[test]
    fn holes_are_known_and_take_their_rim() {
        for directions in [rings((0..=80).step_by(10)), rings(0..1)] {
            let mesh = Mesh::new(&directions);
            assert!(mesh.covers(&directions, &direction(33.0, 4.0)));
            let below = direction(90.0, -50.0);
            assert!(!mesh.covers(&directions, &below));
            assert!(
                mesh.corners(&below).iter().all(|&(i, _)| directions[i].y > 0.7 && directions[i].z == 0.0)
            );
        }
    }
}
