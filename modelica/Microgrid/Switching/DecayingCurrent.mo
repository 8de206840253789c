within Microgrid.Switching;
model DecayingCurrent "The current of a breaker or a fault that has just been opened"
  extends Interfaces.OnePort;
  extends Icons.Shunt;
  parameter Units.Current i0[2] = zeros(2) "Current into the port at the opening";
  parameter Units.Time clearing(min = 1e-6) = 0.5/system.frequency "Time in which it dies away";
  Units.PerUnit gone(start = 0, fixed = true) "Share of the clearing time that has passed";
  Units.Angle turn(start = 0, fixed = true) "Angle that it has gained on the common frame";
equation
  clearing*der(gone) = 1;
  der(turn) = system.omegaNominal - system.omega;
  i = Functions.rotate(i0, turn)*(1 + cos(Constants.pi*min(gone, 1)))/2;
  annotation(Documentation(info = "<html>
<pre>
i = i0 exp(j turn) (1 + cos(pi t/clearing))/2
d(turn)/dt = omegaNominal - system.omega
</pre>
<p>Real switchgear interrupts each phase at a zero of its current, so it chops nothing. Balanced dq currents have no
zeros, and a fault current that is cut at once would drive hundreds of per unit into the nearest load or cable.
This current falls along half a wave of a cosine instead, so that its slope never steps. It alternates at nominal
frequency, whichever source the common frame follows.</p>
</html>"));
end DecayingCurrent;
