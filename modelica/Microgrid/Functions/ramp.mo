within Microgrid.Functions;
function ramp "Rises from 0 to 1 between two values"
  extends Icons.Function;
  input Real x;
  input Real x0 "Where it is still 0";
  input Real x1 "Where it has reached 1; not below x0";
  output Real y;
algorithm
  y := min(max((x - x0)/max(x1 - x0, 1e-9), 0), 1);
  annotation(
    Inline = true,
    Documentation(info = "<html>
<p>y = (x - x0)/(x1 - x0), within 0 and 1. It raises no event.</p>
</html>"));
end ramp;
