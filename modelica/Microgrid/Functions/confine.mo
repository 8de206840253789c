within Microgrid.Functions;
function confine "The rate of a state that stops at its limits, without winding up"
  extends Icons.Function;
  input Real rate "Its rate while it is free";
  input Real x "The state";
  input Real lower;
  input Real upper;
  output Real y;
algorithm
  y := min(max(rate, (lower - x)*1e4), (upper - x)*1e4);
  annotation(
    Inline = true,
    Documentation(info = "<html>
<p>y = min(max(rate, (lower - x)/T), (upper - x)/T), with T = 0.1 ms. The state closes the last of the way to a limit with
that time constant, and leaves as soon as its rate turns. It is continuous, and raises no event.</p>
</html>"));
end confine;
