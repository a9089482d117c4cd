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

Physical Volume("wall", 1) = {4};

// Surfaces are told apart by how far down they reach, as their numbers depend on the version of Gmsh.
surfaces() = Surface{:};
For i In {0 : #surfaces() - 1}
  box() = BoundingBox Surface{surfaces(i)};
  If (box(2) > 0)
    Physical Surface("base", 4) = {surfaces(i)};
  ElseIf (box(2) > -5)
    Physical Surface("endo", 2) = {surfaces(i)};
  Else
    Physical Surface("epi", 3) = {surfaces(i)};
  EndIf
EndFor

Mesh.MeshSizeMax = size;
