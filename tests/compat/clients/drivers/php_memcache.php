<?php
// Reads {"cases", "keys": [hex]}; prints each case's position for each key. Nothing connects.

$request = json_decode(stream_get_contents(STDIN), true);
$keys = array_map('hex2bin', $request['keys']);
$answers = [];
foreach ($request['cases'] as $case) {
    foreach ($case['ini'] as $name => $value) {
        ini_set($name, $value) !== false or throw new Exception("$name was refused");
    }
    $client = new Memcache();
    $positions = [];
    foreach ($case['servers'] as $position => [$host, $port, $weight]) {
        $isUp = !in_array($position, $case['down']);
        $client->addServer($host, $port, false, $weight, 1, -1, $isUp) or throw new Exception($host);
        // Once fail-over has given up, the client names the last server that it tried.
        $positions["$host:$port"] = $isUp || !ini_get('memcache.allow_failover') ? $position : null;
    }
    $answers[] = array_map(fn ($key) => $positions[$client->findServer($key)], $keys);
    array_map('ini_restore', array_keys($case['ini']));
}
echo json_encode($answers);
