within Microgrid.ThreePhase.Interfaces;
function inverse "The inverse of the rows and columns that are present, with zeros in the others"
  extends Icons.Function;
  input Real matrix[3, 3];
  input Real present[3];
  output Real inverted[3, 3];
protected
  Real whole[3, 3] = outerProduct(present, present) .* matrix + diagonal(ones(3) - present);
  Real adjugate[3, 3] = transpose({cross(whole[2], whole[3]), cross(whole[3], whole[1]), cross(whole[1], whole[2])});
algorithm
  inverted := outerProduct(present, present) .* adjugate/max(whole[1]*adjugate[:, 1], 1e-200);
end inverse;
