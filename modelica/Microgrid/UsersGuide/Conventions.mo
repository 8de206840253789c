within Microgrid.UsersGuide;
class Conventions "Units, frames and signs"
  extends Icons.Information;
  annotation(
    DocumentationClass = true,
    Documentation(info = "<html>
<h4>Quantities</h4>
<p>Units are SI. Networks are balanced. R, L and C are per phase, in star, and powers are three-phase totals.</p>
<p>A pair <code>x = {d, q}</code> stands for d + j q: q leads d. The transform is power-invariant, so the length of
a voltage is its line-to-line rms value, the length of a current is sqrt(3) times its rms value, and power has no
factor 3/2:</p>
<pre>
p = vd id + vq iq
q = vq id - vd iq
</pre>
<h4>Signs</h4>
<p>A port's current flows into its component. A load's <code>p</code> and <code>q</code> are positive when it
consumes, and a source's when it delivers. An inductive load has q &gt; 0. Inside an inverter, currents flow towards
the bus.</p>
<h4>Frames</h4>
<p>Ports are in the common frame, which turns at <code>system.omega</code>. Each source has its own frame, which
turns at <code>w</code> and leads the common one by <code>delta</code>. In a frame that turns at w, a time
derivative becomes <code>der(x) + w*j(x)</code>. Names that end in D and Q are in the common frame, and those that
end in d and q in a source's own.</p>
</html>"));
end Conventions;
