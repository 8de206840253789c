within Microgrid.ThreePhase.Interfaces;
function definite "Whether the rows and columns that are present are symmetric and positive definite"
  extends Icons.Function;
  input Real matrix[3, 3];
  input Real present[3];
  output Boolean holds;
protected
  Real own[3, 3] = outerProduct(present, present) .* matrix;
  Real whole[3, 3] = own/max(max(abs(own)), 1e-200) + diagonal(ones(3) - present);
algorithm
  holds := max(abs(whole - transpose(whole))) < 1e-6 and whole[1, 1] > 0 and whole[1, 1]*whole[2, 2] > whole[1, 2]^2
    and whole[1]*cross(whole[2], whole[3]) > 1e-14;
end definite;
