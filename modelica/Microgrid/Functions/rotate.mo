within Microgrid.Functions;
function rotate "Multiply by exp(j*angle)"
  input Real x[2];
  input Units.Angle angle;
  output Real y[2];
algorithm
  y := {x[1]*cos(angle) - x[2]*sin(angle), x[1]*sin(angle) + x[2]*cos(angle)};
  annotation(Inline = true);
end rotate;
