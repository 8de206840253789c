within Microgrid.Functions;
function divide "Divide by the complex number a + j*b"
  extends Icons.Function;
  input Real x[2];
  input Real a;
  input Real b;
  output Real y[2];
algorithm
  y := {(a*x[1] + b*x[2])/(a^2 + b^2), (a*x[2] - b*x[1])/(a^2 + b^2)};
  annotation(
    Inline = true,
    Documentation(info = "<html>
<p>y = x/(a + j b). The current through an impedance is <code>divide(v, R, X)</code>.</p>
</html>"));
end divide;
