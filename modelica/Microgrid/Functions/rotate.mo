within Microgrid.Functions;
function rotate "Multiply by exp(j*angle)"
  extends Icons.Function;
  input Real x[2];
  input Units.Angle angle;
  output Real y[2];
algorithm
  y := {x[1]*cos(angle) - x[2]*sin(angle), x[1]*sin(angle) + x[2]*cos(angle)};
  annotation(
    Inline = true,
    Documentation(info = "<html>
<pre>
y = exp(j angle) x
</pre>
<p>A source's angle <code>delta</code> takes a pair from its own frame to the common one, and <code>-delta</code>
takes it back.</p>
</html>"));
end rotate;
