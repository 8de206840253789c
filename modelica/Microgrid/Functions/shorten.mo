within Microgrid.Functions;
function shorten "A pair, scaled down if it is longer than a limit"
  extends Icons.Function;
  input Real x[2];
  input Real limit "Positive";
  output Real y[2];
algorithm
  y := x*(limit/sqrt(max(x[1]^2 + x[2]^2, limit^2)));
  annotation(
    Inline = true,
    Documentation(info = "<html>
<p>y = x min(1, limit/|x|). It is continuous, and raises no event.</p>
</html>"));
end shorten;
