within Microgrid.Functions;
function inTurn "A pair within a limit on its length, whose first part is served first"
  extends Icons.Function;
  input Real x[2];
  input Real limit "Positive";
  output Real y[2];
algorithm
  y := {min(max(x[1], -limit), limit),
    x[2]*sqrt(max(limit^2 - x[1]^2, (1e-3*limit)^2)/max(x[2]^2, max(limit^2 - x[1]^2, (1e-3*limit)^2)))};
  annotation(
    Inline = true,
    Documentation(info = "<html>
<p>y[1] is x[1] within the limit, and y[2] is x[2] within sqrt(limit^2 - y[1]^2). It keeps a thousandth of the limit at
least, so that its slope is finite.</p>
</html>"));
end inTurn;
