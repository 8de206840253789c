within Microgrid.Protection;
model DefiniteTime "A timer that expires once its input has been positive for a delay"
  extends Icons.Block;
  parameter Units.Time delay(min = 0) = 0.1 "How long u must be positive";
  parameter Units.Time reset(min = 0) = 0 "A gap that is shorter does not restart the timer";
  Interfaces.RealInput u(unit = "1") "Positive while the condition holds"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput y(unit = "1") "1 while it has expired and the condition still holds, and else 0"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Boolean timing = u > 0 "Whether the condition holds";
  discrete Units.Time since "When the timer last started";
  discrete Units.Time cleared(start = -1e9, fixed = true) "When the condition last ended";
equation
  when timing then
    since = if abs(time - pre(cleared)) < reset then pre(since) else time;
  end when;
  when not timing then
    cleared = time;
  end when;
  y = if timing and time >= since + delay then 1 else 0;
initial equation
  since = time;
  annotation(
    defaultComponentName = "timer",
    Icon(graphics = {
      Line(points = {{-60, 5}, {-40, 5}, {-40, 35}, {60, 35}}, color = {0, 0, 127}),
      Line(points = {{-60, -40}, {15, -40}, {15, -10}, {60, -10}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
since = the time at which u last became positive
y     = 1 while u &gt; 0 and time &gt;= since + delay, and else 0
</pre>
<p>It has no state, so it adds no mode and changes no steady state. A condition that holds from the start counts from
there. To trip a device by it, give its output to a variable of that device:</p>
<pre>
Microgrid.Protection.DefiniteTime timer(delay = 2, u = 0.88 - Vt/voltage);
Real pickedUp = timer.u annotation(__Microgrid_pickup = true);
Real trip = timer.y annotation(__Microgrid_trip = &quot;itself&quot;);
</pre>
</html>"));
end DefiniteTime;
