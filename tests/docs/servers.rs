// Stand-ins on loopback, which the examples in `shardhash::live` include in a hidden line. They
// list keys and nodes, and store nothing, so those examples run without memcached.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;

use shardhash::live::Access;

/// Recorded from pylibmc 1.8.0: `hash` of `user:0` to `user:299`, for the servers 127.0.1.1 to
/// 127.0.1.3 with `ketama_weighted`.
const HOLDERS: &str = "\
    210210122021020212202122012202012110221001102000001101111121000120101010100\
    010120000210110000020220021222011021221101202110211201210122020022002101220\
    210110012002101020112211201120202001100110011122102011001000210101100111201\
    000122220120100111011212201222000210211011111022202221212010011100001000100";

const STATS: &str = "pid 1,uptime 100,time 1800000000,version 1.6.18,oldest 0,evictions 0,\
    bytes 0,bytes_read 0,limit_maxbytes 67108864,total_malloced 0,item_size_max 1048576";

const NODES: &str = "7\ncache1|127.0.1.1|11211 cache2|127.0.1.2|11211 cache3|127.0.1.3|11211\n";

/// Leads each server `127.0.1.N` to a stand-in. Only the first three have keys.
pub fn stand_ins(access: Access, numbers: impl IntoIterator<Item = u8>) -> Access {
    numbers.into_iter().fold(access, |access, number| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                thread::spawn(move || serve(&stream, number));
            }
        });
        let server = format!("127.0.1.{number}");
        access.connect(&server, &address).unwrap()
    })
}

fn serve(mut stream: &TcpStream, number: u8) -> io::Result<()> {
    for request in BufReader::new(stream).lines() {
        stream.write_all(reply(request?.trim(), number).as_bytes())?;
    }
    Ok(())
}

fn reply(request: &str, number: u8) -> String {
    let lines: String = match request {
        "stats" => STATS.split(',').map(|s| format!("STAT {s}\r\n")).collect(),
        "stats settings" | "stats slabs" => String::new(),
        "lru_crawler metadump hash" => (HOLDERS.bytes().enumerate())
            .filter(|(_, holder)| holder - b'0' + 1 == number)
            .map(|(n, _)| format!("key=user%3A{n} exp=-1 la=1800000000 cas=1 fetch=no size=100\n"))
            .collect(),
        "config get cluster" => format!("CONFIG cluster 0 {}\r\n{NODES}\r\n", NODES.len()),
        "watch fetchers mutations" => return "OK\r\n".to_owned(),
        "mn" => return "MN\r\n".to_owned(),
        _ => return "ERROR\r\n".to_owned(),
    };
    lines + "END\r\n"
}
