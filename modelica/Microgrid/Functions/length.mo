within Microgrid.Functions;
function length "Length of a pair, with a derivative at zero too"
  extends Icons.Function;
  input Real x[2];
  input Real nominal "A typical length";
  output Real y;
algorithm
  y := sqrt(x[1]^2 + x[2]^2 + (1e-9*nominal)^2);
  annotation(
    Inline = true,
    Documentation(info = "<html>
<p>y = sqrt(x[1]^2 + x[2]^2 + (1e-9 nominal)^2)</p>
</html>"));
end length;
