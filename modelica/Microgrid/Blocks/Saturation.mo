within Microgrid.Blocks;
model Saturation "The further excitation that saturated iron needs, as a parabola through two points"
  extends Icons.Block;
  parameter Units.PerUnit x1(min = 0) = 1 "Flux at one point"
    annotation(Dialog(group = "Points"));
  parameter Units.PerUnit S1(min = 0) = 0 "Further excitation there, as a share of x1"
    annotation(Dialog(group = "Points"));
  parameter Units.PerUnit x2(min = 0) = 1.2 "Flux at the other point"
    annotation(Dialog(group = "Points"));
  parameter Units.PerUnit S2(min = 0) = 0 "Further excitation there, as a share of x2"
    annotation(Dialog(group = "Points"));
  input Units.PerUnit u = 0 "Flux";
  Units.PerUnit y = max(slope*u - offset, 0)^2 "Further excitation";
protected
  final parameter Units.PerUnit slope = if x1*S1*x2*S2 > 0 then (sqrt(x2*S2) - sqrt(x1*S1))/(x2 - x1) else 0 "Of the root of y";
  final parameter Units.PerUnit offset = if x1*S1*x2*S2 > 0 then slope*x1 - sqrt(x1*S1) else 0;
equation
  assert(slope > 0 or not x1*S1*x2*S2 > 0, "the saturation must be greater at the higher of its two points");
  annotation(
    Icon(graphics = {Line(points = {{-60, -40}, {0, -40}, {35, -15}, {60, 40}}, color = {0, 0, 127}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<pre>
y = B max(u - A, 0)^2
</pre>
<p>A and B are such that y is x1 S1 at x1, and x2 S2 at x2. If any of the four values is zero, so is y.</p>
</html>"));
end Saturation;
