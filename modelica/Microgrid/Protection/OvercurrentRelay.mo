within Microgrid.Protection;
model OvercurrentRelay "A breaker with an inverse-time overcurrent relay (IEC 60255), and an instantaneous element"
  extends Interfaces.TwoPort;
  extends Interfaces.TwoFidelities;
  extends Icons.Series;
  parameter Units.Current pickup(min = 1e-6) "Current at which the curve begins, rms"
    annotation(Dialog(group = "Inverse time"));
  parameter Curve curve = Curve.standard "It gives k and alpha their defaults"
    annotation(Dialog(group = "Inverse time"));
  parameter Units.PerUnit TMS(min = 1e-4) = 1 "Time multiplier setting"
    annotation(Dialog(group = "Inverse time"));
  parameter Units.Time k(min = 1e-6) = if curve == Curve.standard then 0.14 elseif curve == Curve.very then 13.5 elseif curve == Curve.extreme then 80 else 120 "Constant of the curve"
    annotation(Dialog(group = "Another curve"));
  parameter Units.PerUnit alpha(min = 1e-3, max = 4) = if curve == Curve.standard then 0.02 elseif curve == Curve.extreme then 2 else 1 "Exponent of the curve"
    annotation(Dialog(group = "Another curve"));
  parameter Units.Time c(min = 0) = 0 "Constant time in the curve"
    annotation(Dialog(group = "Another curve"));
  parameter Units.Current instantaneous(min = 0) = 0 "Current above which it trips after delay, rms; 0 for never"
    annotation(Dialog(group = "Instantaneous"));
  parameter Units.Time delay(min = 0) = 0 "Of the instantaneous element"
    annotation(Dialog(group = "Instantaneous"));
  parameter Units.Time reset(min = 0) = 1/system.frequency "Both elements start afresh once the current has been under their settings for this time"
    annotation(Dialog(group = "Opening"));
  parameter Units.Time clearing(min = 0, max = 1) = if rms then 0 else 0.5/system.frequency "Time in which its current dies away when a run disconnects it"
    annotation(__Microgrid_clearing = true, Dialog(group = "Opening"));
  Units.Current I = Functions.length(i, pickup)/sqrt(3) "Measured current, rms";
  Units.PerUnit travel(start = 0, fixed = true) "Share of the time to trip that has passed";
  Units.PerUnit excess = noEvent(max(I/pickup - 1, highSet.u)) "How far the current is beyond a setting; positive while it has picked up"
    annotation(__Microgrid_pickup = true);
  Units.PerUnit trip = if timing and travel >= 1 then 1 else highSet.y "1 while it trips, and else 0"
    annotation(__Microgrid_trip = "itself");
  DefiniteTime highSet(final delay = delay, final reset = reset, u = if instantaneous > 0 then I/instantaneous - 1 else -1)
    annotation(Placement(transformation(extent = {{-10, 20}, {10, 40}})));
protected
  constant Units.Time Tr = 1e-3 "Time constant with which travel returns to zero";
  Boolean timing = I > pickup;
  Boolean running = time > 0 "A steady state is that of time 0, before any travel";
  discrete Units.Time cleared(start = -1e9, fixed = true) "When the current last fell under pickup";
  Units.PerUnit rise = noEvent(max(I/pickup, 0.5))^alpha - 1;
equation
  v = zeros(2);
  when not timing then
    cleared = time;
  end when;
  der(travel) = if running and timing then noEvent(min(1, 2 - travel))*rise/(TMS*(k + c*noEvent(max(rise, 0))))
    elseif running and time < cleared + reset then 0 else -travel/Tr;
  annotation(
    defaultComponentName = "relay1",
    Icon(graphics = {
      Rectangle(extent = {{-70, -40}, {70, 40}}, lineColor = {0, 90, 160}),
      Text(extent = {{-45, -30}, {45, 30}}, textString = "I>", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
v            = 0
I            = |i|/sqrt(3)
t(I)         = TMS (k/((I/pickup)^alpha - 1) + c)
d(travel)/dt = 1/t(I)         while I &gt; pickup
             = 0              for the time reset after that
             = -travel/1 ms   otherwise
trip:          travel &gt;= 1 while I &gt; pickup,  or I &gt; instantaneous for delay
</pre>
<p>It lies in series with the branch that it protects, and sees a current in either direction. In a case it opens
itself, as a <a href=\"modelica://Microgrid.Components.Breaker\">Breaker</a> does, unless <code>trips</code> names other
devices. <code>travel</code> counts from time 0, and levels off at 2.</p>
<p>The current is not filtered. At emt, the offset of a fault current therefore counts too, and the instantaneous
element may see up to twice the symmetrical current.</p>
</html>"));
end OvercurrentRelay;
