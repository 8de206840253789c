within Microgrid.Abc.Limiters;
model CurrentSaturation "Clips the current reference"
  extends Interfaces.CurrentLimiter;
equation
  for k in 1:3 loop
    ir[k] = max(-sqrt(2)*Ifault, min(sqrt(2)*Ifault, u[k]));
    latched[k] = false;
  end for;
  annotation(
    Icon(graphics = {Line(points = {{-60, -30}, {-30, -30}, {30, 30}, {60, 30}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
ir = clip(u, sqrt(2) Ifault)
</pre>
<p>It cannot latch up, but the fault current is nearly a square wave.</p>
</html>"));
end CurrentSaturation;
