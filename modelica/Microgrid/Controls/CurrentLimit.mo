within Microgrid.Controls;
model CurrentLimit "Shortens the current reference to a limit"
  extends Interfaces.Limiter(
    bridgeCorrection = if clipPeaks then (Functions.shorten(heading, Ipeak*current) - heading)*voltage/current else zeros(2));
  parameter Units.PerUnit Imax(min = 1e-3) = 1.2 "Largest bridge current, as a share of the rated current"
    annotation(Dialog(group = "Limit"), __Microgrid_limit = "upper");
  parameter Interfaces.Priority priority = Interfaces.Priority.none "Which part of the current is served first"
    annotation(Evaluate = true, Dialog(group = "Limit"));
  parameter Boolean clipPeaks = besidePowerLimit "Hold the current itself under Ipeak, by acting on the bridge's voltage"
    annotation(Evaluate = true, Dialog(group = "Peaks"));
  parameter Units.PerUnit Ipeak(min = 1e-3) = 1.25*Imax "Current at which peaks are clipped, as a share of the rated current"
    annotation(Dialog(group = "Peaks", enable = clipPeaks), __Microgrid_limit = "upper");
protected
  Units.Current heading[2] = bridgeCurrent + drivingVoltage*current/voltage "Where the bridge's voltage is taking the current";
equation
  if priority == Interfaces.Priority.none then
    ilLimited = Functions.shorten(ilRef, Imax*current);
  elseif priority == Interfaces.Priority.active then
    ilLimited = Functions.inTurn(ilRef, Imax*current);
  else
    {ilLimited[2], ilLimited[1]} = Functions.inTurn({ilRef[2], ilRef[1]}, Imax*current);
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 0}, {60, 0}}, color = {110, 110, 110}),
      Line(points = {{0, -45}, {0, 45}}, color = {110, 110, 110}),
      Line(points = {{-60, -30}, {-30, -30}, {30, 30}, {60, 30}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
ilLimited = ilRef min(1, Imax current/|ilRef|)
</pre>
<p>It limits the reference, so the current itself overshoots as far as the current loop does. The bridge current
includes the filter capacitor's. The anti-wind-up is in the integrators that ask for the current: see
<a href=\"modelica://Microgrid.Controls.VoltageLoop\">VoltageLoop</a>.</p>
<p>With a <code>priority</code>, the d part (active) or the q part (reactive) is held within Imax, and the other gets
what that leaves. The axes are those of the inverter's own frame.</p>
<p>With <code>clipPeaks</code>, at emt, the bridge's voltage is corrected wherever it would take the current beyond
Ipeak, as a bridge's fast protection does on average:</p>
<pre>
heading = il + (vi - vo - j w Lf il) current/voltage
bridgeCorrection = (heading min(1, Ipeak current/|heading|) - heading) voltage/current
</pre>
</html>"));
end CurrentLimit;
