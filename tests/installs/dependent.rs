//! A user's program: takes the servers and then the keys, and prints each key's index.

fn main() -> shardhash::Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    let cluster = shardhash::Cluster::builder()
        .servers(arguments[1].split(','))
        .behavior("ketama_weighted", true)
        .build()?;
    for key in &arguments[2..] {
        println!("{}", cluster.index(key)?);
    }
    Ok(())
}
