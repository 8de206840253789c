within Microgrid.ThreePhase.Interfaces;
partial model Tracking "Branches that measure their rms voltages without a ripple, at any frequency"
  extends Branches;
  parameter Units.AngularVelocity wc(min = 1e-6) = system.omegaNominal/5 "Bandwidth with which it follows the voltage"
    annotation(Dialog(group = "Response"));
  parameter Units.Voltage Vmin(min = 1e-3) = voltage/2 "Voltage below which its current falls with the voltage, line-to-line"
    annotation(Dialog(group = "Response"));
  Units.AngularVelocity w(start = system.omegaNominal, fixed = true) "Speed that it has locked on";
protected
  Units.PerUnit x[3](each start = 0, each fixed = true) "Fundamental of each branch's voltage, as a share of the rated crest";
  Units.PerUnit y[3](each start = 0, each fixed = true) "The same, a quarter of a cycle later";
  Units.PerUnit cold(start = 1, fixed = true) "It stands in for the rated voltage until x and y have built up";
  Units.AngularVelocity tuned = max(w, system.omegaNominal/10) "Without a floor, it could as well lock on the negative speed";
  Units.PerUnit miss[3] = across/(sqrt(2)*branchVoltage) - x;
  Units.PerUnit square[3] = x .* x + y .* y + fill(cold*(2 - cold), 3) "Of each branch's rms voltage, per unit";
  Units.PerUnit lowest = min(square + 1e3*(ones(3) - used)) "The least of those that it has";
  Units.PerUnit consuming "Its reactive power, of which only the sign counts";
  Units.Voltage lagging[3] = sqrt(2)*branchVoltage*(y - (if noEvent(consuming < 0) then 2*wc/system.omegaNominal else 0)*miss) "Each voltage, a quarter of a cycle later";
equation
  der(x) = used .* (2*wc*miss - tuned*y) - vanishing*(ones(3) - used) .* x;
  der(y) = tuned*used .* x - vanishing*(ones(3) - used) .* y;
  der(w) = -0.4*wc^2*(miss*y)/max(used*square, branches*(Vmin/voltage)^2);
  der(cold) = -wc*cold;
  annotation(Documentation(info = "<html>
<p>A second-order generalized integrator for each branch, with one frequency-locked loop (Rodriguez and others, IEEE
Transactions on Industrial Electronics 58(1), 2011). With u the branch's voltage as a share of its rated crest:</p>
<pre>
dx/dt = 2 wc (u - x) - w y
dy/dt = w x
dw/dt = -0.4 wc^2 sum((u - x) y)/sum(x^2 + y^2)
</pre>
<p>For a sine wave x equals u, and x^2 + y^2 is the square of its rms value. A leading current takes its quadrature from
dx/dt instead of y, so that neither sign of the reactive power is a negative resistance to a direct current.</p>
</html>"));
end Tracking;
