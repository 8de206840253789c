within Microgrid.Functions;
function j "Multiply by j: turn a quarter forward, from d to q"
  extends Icons.Function;
  input Real x[2];
  output Real y[2];
algorithm
  y := {-x[2], x[1]};
  annotation(
    Inline = true,
    Documentation(info = "<html>
<p>y = j x = {-x[2], x[1]}</p>
</html>"));
end j;
