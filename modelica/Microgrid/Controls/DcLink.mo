within Microgrid.Controls;
model DcLink "A capacitor, fed by a source with a lag and a power limit, whose voltage limits the bridge's"
  extends Interfaces.DcSide(bridgeMost = 0.98*Pmax, bridgeLeast = 0.98*Pmin);
  parameter Units.Voltage Vdc(min = 1e-3) = 2*voltage "Set point of the dc voltage"
    annotation(Dialog(group = "Link"));
  parameter Units.Capacitance Cdc(min = 1e-15) = 0.1*rating/(Vdc^2*frequencyScale) "Capacitance of the link"
    annotation(Dialog(group = "Link"));
  parameter Units.PerUnit modulation(min = 1e-3, max = 1.11) = 1 "Largest peak line-to-line voltage over vdc: 1 with space vectors, 0.866 with plain sines"
    annotation(Dialog(group = "Link"), __Microgrid_limit = "upper");
  parameter Units.Power Pmax(min = 0) = 1.2*rating "Most that the source delivers"
    annotation(Dialog(group = "Source"), __Microgrid_limit = "upper");
  parameter Units.Power Pmin(max = 0) = -Pmax "Least that the source delivers: 0 if it cannot absorb"
    annotation(Dialog(group = "Source"), __Microgrid_limit = "lower");
  parameter Units.Time Tdc(min = 1e-9) = 0.01/frequencyScale "Lag of the source"
    annotation(Dialog(group = "Source"));
  parameter Real Kdc(unit = "W/V", min = 1e-12) = Cdc*Vdc/(2*Tdc) "Gain of the source's voltage control"
    annotation(Dialog(group = "Source"));
  Units.Voltage vdc(start = Vdc, fixed = not system.steadyStart, nominal = Vdc) "Voltage of the link";
  Units.Power Pdc(start = 0, fixed = not system.steadyStart, nominal = rating) "Power from the source";
  Units.Power pBridge = vi*il "Power into the bridge";
  Real limiting(unit = "1") = noEvent(if pRef > Pmax or pRef < Pmin then 1 else 0) "1 while the source is asked for more than it can do, and else 0"
    annotation(__Microgrid_limiting = true);
protected
  Units.Power pRef = pBridge + Kdc*(Vdc - vdc) "What the source is asked for";
  Units.Voltage positive = max(vdc, 1e-3*Vdc) "vdc, kept away from zero";
equation
  Tdc*der(Pdc) = min(max(pRef, Pmin), Pmax) - Pdc;
  Cdc*positive*der(vdc) = Pdc - pBridge;
  vi = Functions.shorten(viRef, modulation*positive/sqrt(2));
initial equation
  if system.steadyStart then
    der(vdc) = 0;
    der(Pdc) = 0;
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{0, 55}, {0, 10}}, color = {0, 90, 160}),
      Line(points = {{-35, 10}, {35, 10}}, color = {0, 90, 160}),
      Line(points = {{-35, -10}, {35, -10}}, color = {0, 90, 160}),
      Line(points = {{0, -10}, {0, -55}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
pBridge = vid ild + viq ilq
Tdc d(Pdc)/dt = min(max(pBridge + Kdc (Vdc - vdc), Pmin), Pmax) - Pdc
Cdc vdc d(vdc)/dt = Pdc - pBridge
vi = viRef, shortened to modulation vdc/sqrt(2)
</pre>
<p>The modulator corrects for vdc, so the ac side sees nothing of the link until vdc is too low for the voltage asked
of it. Under a load P above Pmax, the link falls from v0 to v1 in about Cdc (v0^2 - v1^2)/(2 (P - Pmax)).</p>
<p>By default the link stores the rated power for 2.5 cycles, and its voltage control has a damping of 0.7. There is
no chopper and no trip: a source that cannot absorb lets vdc rise without bound.</p>
<p>An inverter with <code>limitPower</code> keeps 2 % inside Pmax and Pmin, which leaves the source enough to restore vdc.</p>
</html>"));
end DcLink;
