within Microgrid.Controls;
model Delay "A dead time, as a Pade approximation"
  extends Icons.Block;
  outer System system;
  parameter Units.Time T(min = 0) = 0.1 "Dead time"
    annotation(Dialog(group = "Delay"));
  parameter Integer order(min = 1, max = 10) = 4 "Number of states" annotation(Evaluate = true, Dialog(group = "Delay"));
  parameter Boolean delays = T > 0 "Whether there are states" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Interfaces.RealInput u "Signal"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput y "Signal, later"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Real x[order](each start = 0, each fixed = delays and not system.steadyStart) "u behind the denominator, and its scaled derivatives";
protected
  final parameter Real a[order + 1] = Functions.pade(order, order - 1, order) "Denominator, in rising powers of s T/order";
  final parameter Real b[order] = Functions.pade(order - 1, order, -order) "Numerator";
equation
  if delays then
    for k in 1:order - 1 loop
      T/order*der(x[k]) = x[k + 1];
    end for;
    a[order + 1]*T/order*der(x[order]) = u - a[1:order]*x;
    y = b*x;
  else
    x = zeros(order);
    y = u;
  end if;
initial equation
  if delays and system.steadyStart then
    der(x) = zeros(order);
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-65, -35}, {-35, -35}, {-35, 35}, {65, 35}}, color = {110, 110, 110}),
      Line(points = {{-65, -35}, {20, -35}, {20, 35}, {65, 35}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
y = exp(-s T) u
</pre>
<p>The approximation has <code>order</code> poles and one zero fewer, so nothing passes straight through. Being
made of states, it acts in the modes as it does in a run. At order 4 it is within 1 % up to w T = 3.4; a step gives
a small ripple before T. With T = 0, y = u.</p>
</html>"));
end Delay;
