within Microgrid.Abc.Limiters;
model VoltageSaturation "Clips the bridge command"
  extends Interfaces.VoltageLimiter;
equation
  for k in 1:3 loop
    vi[k] = max(-sqrt(2)*Vlimit, min(sqrt(2)*Vlimit, y[k]));
    latched[k] = false;
  end for;
  annotation(
    Icon(graphics = {Line(points = {{-60, -30}, {-30, -30}, {30, 30}, {60, 30}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
vi = clip(y, sqrt(2) Vlimit)
</pre>
<p>It has no latch.</p>
</html>"));
end VoltageSaturation;
