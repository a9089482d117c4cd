// A left ventricle the size of a mouse's, in mm: the wall between two ellipsoids, cut off at the base.
// Mesh it with: gmsh -3 ventricle.geo
SetFactory("OpenCASCADE");

size = 0.25;
base = 1.5;

Sphere(1) = {0, 0, 0, 1};
Dilate {{0, 0, 0}, {3.0, 3.0, 5.5}} { Volume{1}; }
Sphere(2) = {0, 0, 0, 1};
Dilate {{0, 0, 0}, {1.8, 1.8, 4.6}} { Volume{2}; }
Box(3) = {-4, -4, base, 8, 8, 6};
BooleanDifference(4) = { Volume{1}; Delete; }{ Volume{2, 3}; Delete; };

// Surfaces are found by where they lie, because their numbers depend on the version of Gmsh.
top() = Surface In BoundingBox {-4, -4, base - 0.1, 4, 4, base + 0.1};
inner() = Surface In BoundingBox {-2.6, -2.6, -5, 2.6, 2.6, 6};
outer() = Surface{:};
outer() -= {top(), inner()};

Physical Volume("wall", 1) = {4};
Physical Surface("endo", 2) = {inner()};
Physical Surface("epi", 3) = {outer()};
Physical Surface("base", 4) = {top()};

Mesh.MeshSizeMax = size;
