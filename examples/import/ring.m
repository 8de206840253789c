function mpc = ring
%RING  A ring of 110 kV with a series capacitor, a phase shifter and a plant of two units.
%   pyharness import ring.m --frequency 50
mpc.version = '2';
mpc.baseMVA = 100;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	5	110	1	1.1	0.9;
	2	1	50	20	1	10	1	1	0	110	1	1.1	0.9;
	3	1	70	-5	-2	0	1	1	0	110	1	1.1	0.9;
	4	2	0	0	0	0	1	1	0	15	1	1.1	0.9;
	7	1	-8	3	0	0	1	1	0	132	1	1.1	0.9;
	9	4	5	1	0	0	1	1	0	110	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	Inf	-Inf	1.03	100	1	300	0;
	4	45	0	30	-20	1.02	60	1	50	0;
	4	25	0	20	-10	1.02	100	1	30	0;
	2	15	4	10	-10	1	100	1	20	0;
	3	30	0	10	-10	1	100	0	40	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.02	0.12	0.03	100	0	0	0	0	1	-360	360;
	2	3	0.001	-0.03	0.01	0	0	0	0	0	1	-360	360;
	1	3	0.01	0.15	0.02	0	0	0	1.04	3	1	-360	360;
	3	4	0.004	0.11	0	100	0	0	0.98	0	1	-360	360;
	3	7	0.02	0.09	0.04	0	0	0	0	0	1	-360	360;
	2	7	0.02	0.09	0	0	0	0	0	0	0	-360	360;
	2	9	0.02	0.09	0	0	0	0	0	0	1	-360	360;
];

mpc.bus_name = {'Grid'; 'Town; 50 % homes'; 'Works ]'; 'Plant'; 'Hill'; 'Spare'};
